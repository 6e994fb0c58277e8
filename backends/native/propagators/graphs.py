"""Successor lists: no short cycles in a circuit (Caseau and Laburthe), and inverse functions."""

from collections.abc import Sequence

from cspc.backends.native.propagators.base import Propagator, View
from cspc.backends.native.store import Store, Wipeout


class Subcircuit(Propagator):
    """Goes with an alldifferent on the same successors, which are within range."""

    costly = True

    def __init__(self, store: Store, successors: Sequence[int]) -> None:
        super().__init__(store, successors)
        self._successors = successors

    def propagate(self) -> None:
        store, successors = self.store, self._successors
        low, high = store.low, store.high
        moving = {at for at, var in enumerate(successors) if not store.has(var, at)}
        following = {at: low[var] for at in moving if low[var := successors[at]] == high[var]}
        if len(set(following.values())) < len(following):
            raise Wipeout
        for first in following.keys() - following.values():
            path = _walk(following, first)
            if not moving.issubset(path):
                store.remove(successors[path[-1]], first)
        if following:  # what is left are cycles
            cycle = set(_walk(following, next(iter(following))))
            for at, var in enumerate(successors):
                if at not in cycle:
                    store.assign(var, at)


def _walk(following: dict[int, int], at: int) -> list[int]:
    """Follow the links, using them up."""
    path = [at]
    while at in following:
        path.append(at := following.pop(at))
    return path


class Mirrors(Propagator):
    """Half of `inverse`: `xs[i]` can be j only if `ys[j]` can be i."""

    costly = True

    def __init__(self, store: Store, xs: Sequence[View], ys: Sequence[View]) -> None:
        super().__init__(store, [view.var for view in (*xs, *ys)])
        self._needs = [
            (x.var, [(x.masks[j], y.var, y.masks.get(i, 0)) for j, y in enumerate(ys) if j in x.masks])
            for i, x in enumerate(xs)
        ]

    def propagate(self) -> None:
        masks, keep = self.store.masks, self.store.keep
        for var, needs in self._needs:
            keep(var, sum([value for value, other, needed in needs if masks[other] & needed]))
