"""`subcircuit`: a permutation in which ranks rise along each arc but the one into the root (Miller, Tucker
and Zemlin), so that every cycle of two nodes or more passes through the root."""

from collections.abc import Sequence

from cspc.backends.sat import linear
from cspc.backends.sat.at_most_one import at_most_one
from cspc.backends.sat.bulk import Clause
from cspc.backends.sat.formula import FALSE, TRUE, Formula
from cspc.backends.sat.gates import conjunction
from cspc.backends.sat.integers import Integer, Log, Unary
from cspc.backends.sat.tables import literals_at
from cspc.compiler.ir import Domain

_ORDERED = 1_000_000  # arcs times nodes; past this, ranks are in binary


def require_circuit(formula: Formula, xs: Sequence[Integer], unless: Clause) -> None:
    require_subcircuit(formula, xs, unless, may_stay=len(xs) == 1)


def require_subcircuit(
    formula: Formula, xs: Sequence[Integer], unless: Clause, may_stay: bool = True
) -> None:
    nodes = range(len(xs))
    formula.reserve(20 * sum(min(x.domain.size, len(xs)) for x in xs))
    arcs = [{j: arc for j, arc in literals_at(x, nodes).items() if j in nodes} for x in xs]
    if not may_stay:
        for node, leaving in enumerate(arcs):
            leaving.pop(node, None)
    entering: list[list[int]] = [[] for _ in nodes]
    for leaving in arcs:
        formula.add(*leaving.values(), *unless)
        for j, arc in leaving.items():
            entering[j].append(arc)
    for literals in entering:
        formula.add(*literals, *unless)
        at_most_one(formula, literals, unless)
    roots = _roots(formula, [leaving.get(i, FALSE) for i, leaving in enumerate(arcs)])
    in_binary = len(xs) > 2 and sum(map(len, arcs)) * len(xs) > _ORDERED
    ranks = [(Log.spanning if in_binary else Unary)(formula, Domain.range(0, nodes[-1])) for _ in nodes]
    for i, leaving in enumerate(arcs):
        for j, arc in leaving.items():
            if i != j and roots[j] != TRUE:
                excuses = [literal for literal in (-arc, roots[j], *unless) if literal != FALSE]
                linear.require(formula, [(1, ranks[i]), (-1, ranks[j])], "le", -1, excuses)


def _roots(formula: Formula, stays: Sequence[int]) -> list[int]:
    """For each node, whether it is the root: one that must move, or else the first that does."""
    if FALSE in stays:
        root = stays.index(FALSE)
        return [TRUE if at == root else FALSE for at in range(len(stays))]
    roots, all_stay = [], TRUE
    for stay in stays:
        roots.append(conjunction(formula, (all_stay, -stay)))
        all_stay = conjunction(formula, (all_stay, stay))
    return roots
