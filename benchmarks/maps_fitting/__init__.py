"""The stages in which `maps_fit.py` fits the constants of `cspc identify`."""
