"""Tools for testing passes and back ends against brute force. They need the `testing` extra."""
