"""Subgraph isomorphism, and inexact matching under an error threshold (Shapiro and Haralick)."""

from collections.abc import Hashable
from fractions import Fraction
from itertools import combinations_with_replacement, product
from math import floor, isnan, lcm
from typing import Any

from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.ir import Domain, Rows
from cspc.compiler.modelling.messages import warn
from cspc.models.graph_matching.labelling import Labelling, Link

Graph = Any  # any of networkx's four classes

_FINEST = 10**9  # weights count to nine decimal places


def subgraph(
    pattern: Graph,
    target: Graph,
    threshold: float | None = None,
    induced: bool = False,
    label: str | None = None,
    weight: str = "weight",
) -> Labelling:
    """Map the nodes of `pattern` one to one into `target`, so that edges fall on edges.

    With a `threshold`, edges may miss as long as their weights add up to no more than it. If `induced`,
    pairs with no edge must also fall on pairs with none, or else cost 1. Nodes must agree on the attribute
    `label`. Parallel edges count as one, with the sum of their weights.
    """
    directed = pattern.is_directed()
    if directed != target.is_directed():
        raise InputError("one graph is directed and the other is not")
    if induced not in (True, False):
        raise InputError(f"induced must be True or False, not {induced!r}")
    if label is not None:
        _check_labels(pattern, target, label)
    if weight != "weight" and threshold is None:
        warn(f"without a threshold every edge must be matched, so the attribute '{weight}' plays no part")
    elif weight not in ("weight", None) and pattern.size():
        known = {str(key) for *_, data in pattern.edges(data=True) for key in data}
        if str(weight) not in known:
            hint = suggestion(str(weight), known)
            warn(f"no edge of the pattern has the attribute '{weight}', so each weighs 1{hint}")
    exact = threshold is None
    weights = _weights(pattern, None if exact else weight)
    unit = Fraction(1, lcm(*[each.denominator for each in weights.values()]))
    images = edge_rows(target)
    links = [Link(edge, images, None if exact else int(each / unit)) for edge, each in weights.items()]
    if induced:
        nodes = range(len(pattern))
        pairs = product(nodes, nodes) if directed else combinations_with_replacement(nodes, 2)
        cost = None if exact else int(1 / unit)
        links += [Link(pair, images, cost, wanted=False) for pair in pairs if pair not in weights]
    most = None if threshold is None else floor(_amount(threshold, "the threshold") / unit)
    candidates = _candidates(pattern, target, label, exact)
    return Labelling(tuple(pattern), tuple(target), candidates, tuple(links), most, unit=unit)


def edge_rows(graph: Graph) -> Rows:
    """The edges between positions of nodes. An undirected edge runs both ways."""
    position = {node: at for at, node in enumerate(graph)}
    return Rows((position[a], position[b]) for a, neighbours in graph.adjacency() for b in neighbours)


def _check_labels(pattern: Graph, target: Graph, label: str) -> None:
    if not isinstance(label, Hashable):
        raise InputError(f"label names one attribute of the nodes, not {label!r}")
    ours, theirs = ([_label(graph, node, label) for node in graph] for graph in (pattern, target))
    if ours and all(value is None for value in ours):
        raise InputError(f"no node of the pattern has the attribute '{label}'")
    if theirs and all(value is None for value in theirs):
        warn(f"no node of the target has the attribute '{label}'")


def _label(graph: Graph, node: Hashable, attribute: str | None) -> object:
    """An array is compared whole, and pandas' marks for a missing value count as no label."""
    value = graph.nodes[node].get(attribute)
    value = value.tolist() if hasattr(value, "tolist") else value
    missing = type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, float) and isnan(value))
    return None if missing else value


def _weights(graph: Graph, attribute: str | None) -> dict[tuple[int, ...], Fraction]:
    position = {node: at for at, node in enumerate(graph)}
    weights: dict[tuple[int, ...], Fraction] = {}
    for a, b, data in graph.edges(data=True):
        ends = position[a], position[b]
        edge = ends if graph.is_directed() else tuple(sorted(ends))
        weights[edge] = weights.get(edge, 0) + _amount(data.get(attribute, 1), f"the weight of {a} to {b}")
    return weights


def _amount(number: Any, what: str) -> Fraction:
    """Read as it is written, so that 0.1 and 0.2 add up to just 0.3."""
    narrow = getattr(number, "dtype", None) in ("float16", "float32")  # widening would add digits
    try:
        written = Fraction(str(number) if narrow else repr(float(number)))
    except (TypeError, ValueError, OverflowError):
        written = Fraction(-1)
    amount = Fraction(round(written * _FINEST), _FINEST)
    if written and not amount:
        warn(f"{what}, {number}, counts as 0, since weights have nine decimal places; scale them up")
    if amount < 0:
        raise InputError(f"{what} must be a number, 0 or more, not {str(number)[:40]!r}")
    return amount


def _candidates(pattern: Graph, target: Graph, label: str | None, exact: bool) -> tuple[Domain, ...]:
    """In an exact match, a node's image has at least as many neighbours as it has."""

    def traits(graph: Graph, node: Hashable) -> tuple[object, int, int]:
        incoming = graph.pred[node] if graph.is_directed() else ()
        return _label(graph, node, label), exact * len(graph[node]), exact * len(incoming)

    offers = [traits(target, node) for node in target]
    return tuple(
        Domain.of(
            at for at, offer in enumerate(offers) if offer[0] == name and offer[1] >= out and offer[2] >= into
        )
        for name, out, into in (traits(pattern, node) for node in pattern)
    )
