"""The variable order of Bayer, Michalowski, Choueiry and Knoblock (section 3.2), from a model's structure.

First the variables that are already fixed. Then the switches, which turn constraints on and off. Then the
backdoors (Williams, Gomes and Selman), and last the rest, which by then form chains or trees. In a model of a
town these are the landmarks, the orientations, the corners and the buildings.
"""

from collections.abc import Collection, Iterator

from cspc.compiler.analysis.graph import constraint_graph, cycle_cutset, without
from cspc.compiler.ir import Call, Expr, Model, Var, scope
from cspc.compiler.ir.operators import CONNECTIVES


def backdoor_tiers(model: Model, fixed: Collection[Var]) -> list[list[Var]]:
    switches = {var for constraint in model.constraints for var in _switch(constraint.expr)}
    measured = {var for constraint in model.constraints for var in _measured(constraint.expr)}
    backdoors = set(model.variables) - measured  # only ever asked which of their values they take
    if not measured or not (switches or backdoors):
        backdoors = _cycle_cutset(model, {*fixed, *switches})
    tiers: list[list[Var]] = [[], [], [], []]
    for var in model.variables:
        tiers[0 if var in fixed else 1 if var in switches else 2 if var in backdoors else 3].append(var)
    return tiers


def _switch(constraint: Expr) -> tuple[Var, ...]:
    match constraint:
        case Call("implies", (str(var) | Call("not", (str(var),)), _)):
            return (var,)
    return ()


def _measured(condition: Expr) -> Iterator[Var]:
    """The variables that `condition` does more with than test whether they equal a constant."""
    match condition:
        case Call("eq", (str(), int()) | (int(), str())):
            return
        case Call(op, args) if op in CONNECTIVES or (op == "eq" and all(type(a) is Call for a in args)):
            for arg in args:
                yield from _measured(arg)
        case Call():
            yield from scope(condition)


def _cycle_cutset(model: Model, assigned: set[Var]) -> set[Var]:
    """Of the incidence graph, in which a constraint on many variables is one node and not a clique."""
    scopes = {f"\0{at}": names for at, names in enumerate(dict.fromkeys(map(frozenset, model.scopes)))}
    edges = ((node, var) for node, names in scopes.items() for var in names)
    return set(cycle_cutset(without(constraint_graph([*model.variables, *scopes], edges), assigned), scopes))
