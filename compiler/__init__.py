"""The IR, its file formats, the passes over it and the protocol that back ends follow."""
