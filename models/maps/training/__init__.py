"""Fit the map model's weights to places whose addresses are known. It needs the `train` extra."""
