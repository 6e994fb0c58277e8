"""The solvers that a model can be handed to, one sub-package each."""
