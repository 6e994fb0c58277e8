"""Interchangeable values (Freuder), and the reformulations that exploit them.

- `neighbourhood` finds those of one variable, for the pass `interchangeable_values` and for the strategy
  `abstraction`, which keeps one of the model's `dimensions`.
- `value_classes` finds those that can be swapped in all variables at once. `value_symmetry` orders them, and
  `symbolic_values` replaces them with as few `symbols` as `at_most` and `alldiff_atmost` allow.
"""
