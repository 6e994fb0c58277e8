"""Chains and their backdoor (Bayer, Michalowski, Choueiry and Knoblock, sections 3.2 and 5.4).

- `recognition` splits a model into each `chain`, a backdoor and side constraints. `precedences` and
  `absorption` see through other ways to write a chain, and `compression` shortens its domain.
- `sweeps` and `cardinality` propagate along one chain, and `support` gathers its values over all solutions.
- `relations` gives what a chain asks of the backdoor as a `decision_diagram`. `network` joins those, and
  a `walk` moves among its solutions, mostly by `repair`.
- `subproblems` and `side_support` answer for the chains that side constraints touch.
- `counting` multiplies the counts that `transfer_matrix` gives for each chain.
- `backdoors` is the strategy, with its `solver`, and `symbolic_intervals` is the pass.
"""
