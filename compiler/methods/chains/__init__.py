"""Chains and their backdoor (Bayer, Michalowski, Choueiry and Knoblock, sections 3.2 and 5.4).

- `recognition` splits a model into chains and a backdoor, and `compression` shortens a chain's domain.
- `sweeps` and `cardinality` propagate along one chain, and `support` gathers its values over all solutions.
- `relations` gives what a chain asks of the backdoor as a `decision_diagram`. `network` joins those, and
  `repair` moves among its solutions.
- `backdoors` is the strategy, with its `solver`, and `symbolic_intervals` is the pass.
"""
