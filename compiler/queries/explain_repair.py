"""The fewest rules to drop, by implicit hitting sets (Davies and Bacchus).

Any repair drops a rule of each conflict. So if the smallest set that meets all the known conflicts leaves a
solution, no repair is smaller; and if it does not, what is left holds a new conflict.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count

from cspc.compiler.errors import CheckFailed, Unsupported
from cspc.compiler.ir import BOOL, Constraint, Model, Objective, Var
from cspc.compiler.ir.expr import any_of, mul, total
from cspc.compiler.queries.explain_conflict import minimal_conflict
from cspc.compiler.queries.explain_subsets import Subsets

_ROUNDS = 6  # conflicts can be countless; past this many, one search with a switch on each rule does better
_WIDE = 8  # variables in a rule


def smallest_repair(subsets: Subsets, conflict: list[int]) -> list[int]:
    """`conflict` is a first one, and is not empty."""
    conflicts = [conflict]
    has_chains = any(map(subsets.makes_chain, range(len(subsets.rules))))  # which switches would hide
    while True:
        dropped = _hitting_set(subsets, conflicts)
        rest = sorted(set(range(len(subsets.rules))).difference(dropped))
        if subsets.can_hold(rest):
            return dropped
        if len(conflicts) == _ROUNDS and not has_chains:
            with suppress(Unsupported):  # a global may be too big to take apart for its switch
                return _by_switches(subsets, conflicts)
        suspects = {var for at in dropped for var in subsets.scopes[at]}
        conflicts.append(minimal_conflict(subsets, rest, suspects))


def _hitting_set(subsets: Subsets, conflicts: list[list[int]]) -> list[int]:
    """Among equally few, rules on fewer variables go first: a stated fact is likelier wrong than a law."""
    switches = _switches(sorted(set(chain(*conflicts))), Model())
    each = _WIDE * len(conflicts) + 1
    cost = total(mul(each + min(len(subsets.scopes[at]), _WIDE), switch) for at, switch in switches.items())
    return _switched_off(subsets, Model(objective=Objective(cost)), switches, conflicts)


def _by_switches(subsets: Subsets, conflicts: list[list[int]]) -> list[int]:
    switches = _switches(range(len(subsets.rules)), subsets.model)
    relaxed = [
        Constraint(any_of([switches[at], expr]), origin)
        for at, (origin, exprs) in enumerate(subsets.rules)
        for expr in exprs
    ]
    fewest = Objective(total(switches.values()))
    model = replace(subsets.model, constraints=(*subsets.background, *relaxed), objective=fewest)
    return _switched_off(subsets, model, switches, conflicts)


def _switches(rules: Iterable[int], model: Model) -> dict[int, Var]:
    names = (name for number in count() if (name := f"drop{number}") not in model.variables)
    return dict(zip(rules, names))


def _switched_off(
    subsets: Subsets, model: Model, switches: dict[int, Var], conflicts: list[list[int]]
) -> list[int]:
    model = replace(model, variables={**model.variables, **dict.fromkeys(switches.values(), BOOL)})
    solution = subsets.solve(
        model.extended(Constraint(any_of(map(switches.__getitem__, c))) for c in conflicts)
    )
    if solution is None:
        raise CheckFailed("the solver finds no solution even with every constraint dropped")
    return [at for at, switch in switches.items() if solution[switch]]
