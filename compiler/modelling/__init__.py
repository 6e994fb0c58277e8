"""Stating a model in Python, with operators and arrays."""
