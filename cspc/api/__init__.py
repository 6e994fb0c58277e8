"""What the public API is made of. Programs import it from `cspc` itself."""
