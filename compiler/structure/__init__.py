"""Recognising structure in a model, for passes and strategies to use."""
