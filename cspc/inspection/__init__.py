"""A model's structure, measured and drawn for `cspc info`."""
