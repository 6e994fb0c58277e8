"""A constraint-model compiler."""
