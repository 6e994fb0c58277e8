"""The constraint graph, in which two variables are neighbours if they share a constraint."""

import heapq
from collections.abc import Callable, Container, Iterable, Sequence
from typing import TypeAlias

from cspc.compiler.ir import Var

Graph: TypeAlias = dict[Var, set[Var]]


def constraint_graph(variables: Iterable[Var], scopes: Iterable[tuple[Var, ...]]) -> Graph:
    graph: Graph = {var: set() for var in variables}
    for scope in scopes:
        for var in scope:
            graph[var].update(scope)
    for var, neighbours in graph.items():
        neighbours.discard(var)
    return graph


def without(graph: Graph, removed: Iterable[Var]) -> Graph:
    gone = set(removed)
    return {var: neighbours - gone for var, neighbours in graph.items() if var not in gone}


class UnionFind:
    """Connected components, grown one scope at a time, by union by size."""

    def __init__(self, variables: Iterable[Var]) -> None:
        self._group = {var: [var] for var in variables}
        self.count = len(self._group)

    def link(self, scope: Sequence[Var]) -> None:
        group = self._group
        for var in scope[1:] if self.count > 1 else ():
            large, small = group[scope[0]], group[var]
            if large is not small:
                if len(large) < len(small):
                    large, small = small, large
                large += small
                for member in small:
                    group[member] = large
                self.count -= 1

    def leader(self, var: Var) -> Var:
        """The one variable that stands for this one's component."""
        return self._group[var][0]

    def groups(self) -> list[list[Var]]:
        """Each in the order that the variables were given in."""
        found: dict[Var, list[Var]] = {}
        for var, group in self._group.items():
            found.setdefault(group[0], []).append(var)
        return list(found.values())


def is_forest(graph: Graph) -> bool:
    return not _cycles(graph)


def cycle_cutset(graph: Graph, barred: Container[Var] = ()) -> list[Var]:
    """Variables whose removal leaves a forest, but for cycles made of `barred` variables alone.

    Greedily, the one with the most neighbours on cycles goes first. None that is returned can be spared.
    """
    core = _cycles(graph)
    queue = [(-len(core[var]), rank, var) for rank, var in enumerate(core) if var not in barred]
    heapq.heapify(queue)
    cutset = []
    while queue:
        degree, rank, var = heapq.heappop(queue)
        if var in core and len(core[var]) == -degree:
            cutset.append(var)
            _peel(core, [var])
        elif var in core:
            heapq.heappush(queue, (-len(core[var]), rank, var))
    return _needed(graph, cutset)


def _cycles(graph: Graph) -> Graph:
    """What is left when leaves have been cut off for as long as there are any."""
    core = without(graph, ())
    _peel(core, [var for var, neighbours in core.items() if len(neighbours) < 2])
    return core


def _peel(core: Graph, doomed: list[Var]) -> None:
    while doomed:
        var = doomed.pop()
        for neighbour in core.pop(var, ()):
            core[neighbour].remove(var)
            if len(core[neighbour]) == 1:
                doomed.append(neighbour)


def _needed(graph: Graph, cutset: list[Var]) -> list[Var]:
    """Put back each variable that closes no cycle."""
    cut, trees = set(cutset), UnionFind(graph)
    for var in graph.keys() - cut:
        trees.link((var, *(graph[var] - cut)))
    for var in reversed(cutset):
        neighbours = graph[var] - cut
        if len(set(map(trees.leader, neighbours))) == len(neighbours):
            cut.remove(var)
            trees.link((var, *neighbours))
    return [var for var in cutset if var in cut]


def strong_components(nodes: Iterable[int], successors: Callable[[int], Iterable[int]]) -> dict[int, int]:
    """A label for each node's strongly connected component (Gabow). networkx is slow to import."""
    order: dict[int, int] = {}
    component: dict[int, int] = {}
    path: list[int] = []
    roots: list[int] = []
    walk = [(-1, iter(nodes))]
    while walk:
        node, rest = walk[-1]
        for other in rest:
            if other not in order:
                order[other] = len(order)
                path.append(other)
                roots.append(other)
                walk.append((other, iter(successors(other))))
                break
            while other not in component and order[roots[-1]] > order[other]:
                roots.pop()
        else:
            walk.pop()
            if roots and roots[-1] == node:
                roots.pop()
                while node not in component:
                    component[path.pop()] = node
    return component
