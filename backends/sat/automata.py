"""`regular`, unrolled into a layered graph with a literal for each state and each edge (Quimper and Walsh).

Every state needs an edge in and an edge out, every edge needs its ends and a label, and every value needs an
edge. So unit propagation removes exactly the values that lie on no accepted path.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from cspc.backends.sat.bulk import Clause
from cspc.backends.sat.formula import Formula
from cspc.backends.sat.gates import disjunction
from cspc.backends.sat.integers import Integer
from cspc.backends.sat.tables import literals_at, require_supports
from cspc.compiler.ir import Domain, Rows

_Layer: TypeAlias = dict[tuple[int, int], list[int]]  # the labels on the edge from a state to a state


def require_accepted(
    formula: Formula, xs: Sequence[Integer], transitions: Rows, start: int, finals: Domain, unless: Clause
) -> None:
    leaving, alphabet = _indexed(transitions)
    cells = [literals_at(x, alphabet) for x in xs]
    layers = _live_layers(formula, cells, leaving, start, finals)
    if not all(layers) or (not xs and start not in finals):
        formula.add(*unless)
        return
    states = {start: -disjunction(formula, unless)}
    for x, labels, layer in zip(xs, cells, layers):
        formula.reserve(3 * len(layer))
        edges, states = _connect(formula, layer, states)
        supports: dict[int | None, list[int]] = defaultdict(list)
        for edge, values in zip(edges, layer.values()):
            if len(values) < x.domain.size:
                formula.add(-edge, *[labels[value] for value in values])
            for value in values:
                supports[value].append(edge)
        require_supports(formula, x, supports, unless)


@lru_cache(maxsize=16)
def _indexed(transitions: Rows) -> tuple[dict[int, list[tuple[int, int]]], list[int]]:
    leaving = defaultdict(list)
    for source, label, target in dict.fromkeys(transitions):
        leaving[source].append((label, target))
    return dict(leaving), sorted({label for _, label, _ in transitions})


def _live_layers(
    formula: Formula,
    cells: Sequence[Mapping[int, int]],
    leaving: dict[int, list[tuple[int, int]]],
    start: int,
    finals: Domain,
) -> list[_Layer]:
    layers: list[_Layer] = []
    states, edges = {start}, 0
    for labels in cells:
        layer: _Layer = defaultdict(list)
        for source in sorted(states):
            for label, target in leaving.get(source, ()):
                if label in labels:
                    layer[source, target].append(label)
        layers.append(layer)
        states, edges = {target for _, target in layer}, edges + len(layer)
        formula.reserve(8 * edges)
    states = {state for state in states if state in finals}
    for at in reversed(range(len(layers))):
        layers[at] = {ends: labels for ends, labels in layers[at].items() if ends[1] in states}
        states = {source for source, _ in layers[at]}
    return layers


def _connect(formula: Formula, layer: _Layer, before: dict[int, int]) -> tuple[list[int], dict[int, int]]:
    """The literals of the edges, and of the states after them. A lone edge shares its state's literal."""
    degrees = Counter([source for source, _ in layer])
    edges = [before[source] if degrees[source] == 1 else formula.fresh() for source, _ in layer]
    outgoing, incoming = defaultdict(list), defaultdict(list)
    for edge, (source, target) in zip(edges, layer):
        outgoing[before[source]].append(edge)
        incoming[target].append(edge)
    after = {target: ways[0] if len(ways) == 1 else formula.fresh() for target, ways in incoming.items()}
    for state, ways in (*outgoing.items(), *zip(after.values(), incoming.values())):
        if len(ways) > 1:
            formula.add(-state, *ways)
            formula.extend([(-edge, state) for edge in ways])
    return edges, after
