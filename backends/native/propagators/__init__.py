"""Filtering algorithms, one family to a module. `base.py` says what a propagator is."""
