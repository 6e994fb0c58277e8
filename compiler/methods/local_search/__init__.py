"""Constraint-based local search (Van Hentenryck and Michel), for good solutions where a proof is far off.

`decisions.py` tells the variables that are chosen from those that follow, and `violations.py` measures how
far a constraint is from holding. `batch.py` evaluates many assignments at once, `moves.py` proposes them, and
`annealing.py` picks among them. `strategy.py` hands the best on to a back end as a hint.
"""
