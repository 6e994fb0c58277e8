"""Comparisons of two variables. They are the commonest sums, and go much faster without the loops."""

from cspc.backends.native.propagators.base import Difference, Literal, Propagator, Wake
from cspc.backends.native.store import Store


class Precedes(Propagator):
    """`before + gap <= after`."""

    wake = Wake.BOUNDS
    idempotent = True

    def __init__(self, store: Store, before: int, gap: int, after: int) -> None:
        super().__init__(store, [before, after])
        self._order = before, gap, after

    def propagate(self) -> bool:
        return _enforce(self.store, *self._order)

    def differences(self) -> list[Difference]:
        before, gap, after = self._order
        return [(before, after, -gap)]


def _enforce(store: Store, before: int, gap: int, after: int) -> bool:
    low, high = store.low, store.high
    if low[before] + gap > low[after]:
        store.at_least(after, low[before] + gap)
    if high[before] + gap > high[after]:
        store.at_most(before, high[after] - gap)
    return high[before] + gap <= low[after]


class ReifiedPrecedes(Propagator):
    """`before + gap <= after` just if the literal is true."""

    wake = Wake.BOUNDS

    def __init__(self, store: Store, literal: Literal, before: int, gap: int, after: int) -> None:
        super().__init__(store, [literal[0], before, after])
        self._parts = *literal, before, gap, after
        self.idempotent = len(self.scope) == 3

    def propagate(self) -> bool:
        store, (switch, on, before, gap, after) = self.store, self._parts
        mask = store.masks[switch]
        if not mask & on:
            return _enforce(store, after, 1 - gap, before)
        if not mask & ~on:
            return _enforce(store, before, gap, after)
        if store.low[before] + gap > store.high[after]:
            store.keep(switch, ~on)
        elif store.high[before] + gap <= store.low[after]:
            store.keep(switch, on)
        else:
            return False
        return True

    def differences(self) -> list[Difference]:
        switch, on, before, gap, after = self._parts
        mask = self.store.masks[switch]
        if not mask & on:
            return [(after, before, gap - 1)]
        return [] if mask & ~on else [(before, after, -gap)]


class ReifiedEqual(Propagator):
    """`x + gap == y` just if the literal is true. It is domain consistent, for bit sets without gaps."""

    def __init__(self, store: Store, literal: Literal, x: int, gap: int, y: int) -> None:
        super().__init__(store, [literal[0], x, y])
        shift = store.layouts[x][0] + gap - store.layouts[y][0]
        self._parts = (*literal, x, shift, y) if shift >= 0 else (*literal, y, -shift, x)
        self.idempotent = len(self.scope) == 3

    def propagate(self) -> bool:
        store, (switch, on, x, shift, y) = self.store, self._parts
        masks = store.masks
        left, right, state = masks[x] << shift, masks[y], masks[switch]
        common = left & right
        if not common:
            store.keep(switch, ~on)
        elif not state & ~on:
            if left != right:
                store.keep(x, common >> shift)
                store.keep(y, common)
            return not common & (common - 1)
        elif left & (left - 1) and right & (right - 1):
            return False
        elif left == right:
            store.keep(switch, on)
        elif state & on:
            return False
        elif left == common:
            store.keep(y, ~common)
        else:
            store.keep(x, ~(common >> shift))
        return True
