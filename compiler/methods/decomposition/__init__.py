"""Structural decomposition (Dechter and Pearl; Freuder).

- `components` solves independent `subproblems` apart.
- `tree`, `cutset` and `tree_decomposition` see the model as a `graphical_model` of `potentials`, choose among
  `elimination_orders`, and run `bucket_elimination`. For a count, `automata` first makes long sums narrow.
- `convolution` counts under a single long sum, however wide its variables are.
"""
