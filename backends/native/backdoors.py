"""The variable order of Bayer, Michalowski, Choueiry and Knoblock (section 3.2), from a model's structure.

First the variables that are already fixed. Then the switches, which turn constraints on and off. Then the
backdoors (Williams, Gomes and Selman), and last the rest, which by then form chains or trees. In a model of a
town these are the landmarks, the orientations, the corners and the buildings.
"""

from collections.abc import Collection, Iterator
from heapq import heapify, heappop, heappush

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
    """Greedily: strip what hangs on by one link, and take the busiest variable of what is left (Dechter)."""
    links: dict[Var | int, set[Var | int]] = {var: set() for var in model.variables if var not in assigned}
    for number, names in enumerate({frozenset(names) - assigned: None for names in model.scopes}):
        links[number] = set(names)
        for var in names:
            links[var].add(number)
    loose = [node for node, neighbours in links.items() if len(neighbours) < 2]
    busiest = [(-len(links[var]), at, var) for at, var in enumerate(model.variables) if var in links]
    heapify(busiest)
    cutset = set()
    while links:
        if not loose:
            degree, at, var = heappop(busiest)
            if var in links and len(links[var]) < -degree:
                heappush(busiest, (-len(links[var]), at, var))
            elif var in links:
                cutset.add(var)
                loose.append(var)
            continue
        node = loose.pop()
        for neighbour in links.pop(node, ()):
            links[neighbour].discard(node)
            if len(links[neighbour]) == 1:
                loose.append(neighbour)
    return cutset
