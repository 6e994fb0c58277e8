"""Ordered chains, by one sweep each way, and lexicographic order (Frisch, Hnich, Kiziltan and others)."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf

from cspc.backends.native.propagators.base import Difference, Propagator, Wake
from cspc.backends.native.store import Store, Wipeout
from cspc.compiler.ir import Domain


class Increasing(Propagator):
    wake = Wake.BOUNDS

    def __init__(self, store: Store, items: Sequence[int]) -> None:
        super().__init__(store, items)
        self._links = list(pairwise(items))
        self.idempotent = len(self.scope) == len(items)

    def propagate(self) -> bool:
        store = self.store
        low, high = store.low, store.high
        for before, after in self._links:
            if low[before] > low[after]:
                store.at_least(after, low[before])
        for before, after in reversed(self._links):
            if high[before] > high[after]:
                store.at_most(before, high[after])
        return all(high[before] <= low[after] for before, after in self._links)

    def differences(self) -> list[Difference]:
        return [(before, after, 0) for before, after in self._links]


class Link:
    """An item of a rising chain. A sweep back is a sweep forward over negated values, hence `sign`."""

    def __init__(self, store: Store, var: int, group: int, skip: Domain) -> None:
        self.store, self.var, self.group = store, var, group
        self._present = store.domain(var) - skip
        self._mask = store.masks[var] and store.mask_of(var, self._present)

    def is_sure(self) -> bool:
        """Whether it can no longer be skipped."""
        store, var = self.store, self.var
        if store.masks[var]:
            return not store.masks[var] & ~self._mask
        ends = store.low[var] in self._present and store.high[var] in self._present
        return ends and (self._present.is_interval or store.domain(var) <= self._present)

    def least(self, sign: int) -> int:
        return self.store.low[self.var] if sign > 0 else -self.store.high[self.var]

    def first_from(self, floor: float, sign: int) -> float:
        """The least value that it can have if present, at or above `floor`."""
        store, var = self.store, self.var
        low, high = store.low[var], store.high[var]
        low, high = (int(max(low, floor)), high) if sign > 0 else (low, int(min(high, -floor)))
        if low > high:
            return inf
        if not store.masks[var]:
            values = store.domain(var).between(low, high) & self._present
            return inf if not values else values.min if sign > 0 else -values.max
        layout = store.layouts[var]
        mask = (
            store.masks[var]
            & self._mask
            & (1 << bisect_right(layout, high)) - (1 << bisect_left(layout, low))
        )
        return sign * layout[(mask & -mask if sign > 0 else mask).bit_length() - 1] if mask else inf

    def confine(self, values: Domain, may_skip: bool) -> None:
        """If present, it is among `values`."""
        store, var = self.store, self.var
        if store.masks[var]:
            store.keep(var, store.mask_of(var, values) & self._mask | (~self._mask if may_skip else 0))
        elif may_skip:
            store.exclude(var, self._present - values)
        else:
            store.restrict(var, self._present & values)

    def lift(self, floor: int, sign: int) -> None:
        """If present, it is at least `floor`."""
        store, var = self.store, self.var
        if self.is_sure():
            (store.at_least if sign > 0 else store.at_most)(var, sign * floor)
            return
        below = (
            Domain.range(store.low[var], floor - 1) if sign > 0 else Domain.range(1 - floor, store.high[var])
        )
        if store.masks[var]:
            store.keep(var, ~(store.mask_of(var, below) & self._mask))
        else:
            store.exclude(var, below & self._present)


class Rising(Propagator):
    """Items not in `skip` rise strictly, and from one group to the next they reach a new band."""

    def __init__(
        self, store: Store, items: Sequence[int], groups: Sequence[int], width: int, skip: Domain
    ) -> None:
        super().__init__(store, items)
        self.links = [Link(store, var, group, skip) for var, group in zip(items, groups)]
        self._width = width

    def propagate(self) -> bool:
        undecided = self.undecided()
        self._sweep(self.links, 1)
        self._sweep(reversed(self.links), -1)
        return undecided < 2

    def undecided(self) -> int:
        low, high = self.store.low, self.store.high
        return sum([low[link.var] != high[link.var] for link in self.links])

    def differences(self) -> list[Difference]:
        return [(*pair, -1) for pair in pairwise(link.var for link in self.links if link.is_sure())]

    def _sweep(self, links: Iterable[Link], sign: int) -> None:
        last: Link | None = None
        for link in links:
            if last:
                reached = last.least(sign)
                floor = reached + 1 if link.group == last.group else self.next_band(reached)
                if link.least(sign) < floor:
                    link.lift(floor, sign)
            if link.is_sure():
                last = link

    def next_band(self, value: int) -> int:
        width = self._width  # bands are cut toward zero, so band 0 lies on both sides of it
        band = (value // width if value >= 0 else -(-value // width)) + 1
        return band * width if band > 0 else (band - 1) * width + 1


class Lexicographic(Propagator):
    wake = Wake.BOUNDS

    def __init__(self, store: Store, xs: Sequence[int], ys: Sequence[int], strict: bool) -> None:
        super().__init__(store, [*xs, *ys])
        self._pairs, self._strict = [(x, y) for x, y in zip(xs, ys) if x != y], strict

    def propagate(self) -> bool:
        store = self.store
        low, high = store.low, store.high
        for at, (x, y) in enumerate(self._pairs):
            if not low[x] == high[x] == low[y] == high[y]:
                gap = self._must_differ_before(at + 1)
                store.at_most(x, high[y] - gap)
                store.at_least(y, low[x] + gap)
                return high[x] < low[y]
        if self._strict:
            raise Wipeout
        return True

    def _must_differ_before(self, start: int) -> bool:
        low, high = self.store.low, self.store.high
        for x, y in self._pairs[start:]:
            if low[x] != high[y]:
                return low[x] > high[y]
        return self._strict
