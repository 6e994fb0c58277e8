"""Products, absolute values, extremes and `element`, by reasoning on bounds."""

from collections.abc import Sequence

from cspc.backends.native.propagators.base import Difference, Propagator, Wake
from cspc.backends.native.store import Store, Wipeout, bits
from cspc.compiler.ir import Domain


class Product(Propagator):
    wake = Wake.BOUNDS

    def __init__(self, store: Store, x: int, y: int, result: int) -> None:
        super().__init__(store, [x, y, result])
        self._operands = x, y, result

    def propagate(self) -> None:
        store, (x, y, result) = self.store, self._operands
        low, high = store.low, store.high
        corners = low[x] * low[y], low[x] * high[y], high[x] * low[y], high[x] * high[y]
        store.at_least(result, max(0, min(corners)) if x == y else min(corners))
        store.at_most(result, max(corners))
        self._divide(x, y)
        self._divide(y, x)

    def _divide(self, factor: int, other: int) -> None:
        store, result = self.store, self._operands[2]
        least, most = store.low[result], store.high[result]
        low, high = store.low[other], store.high[other]
        if low <= 0 <= high and least <= 0 <= most:
            return
        divisors = [d for d in (low, high, -1, 1) if d and low <= d <= high]
        if not divisors:
            raise Wipeout
        store.at_least(factor, min([-(-n // d) for n in (least, most) for d in divisors]))
        store.at_most(factor, max([n // d for n in (least, most) for d in divisors]))


class Absolute(Propagator):
    wake = Wake.BOUNDS

    def __init__(self, store: Store, x: int, result: int) -> None:
        super().__init__(store, [x, result])
        self._operands = x, result

    def propagate(self) -> None:
        store, (x, result) = self.store, self._operands
        low, high = store.low, store.high
        store.at_least(result, max(low[x], -high[x], 0))
        store.at_most(result, max(-low[x], high[x]))
        store.at_least(x, low[result] if low[x] > -low[result] else -high[result])
        store.at_most(x, -low[result] if high[x] < low[result] else high[result])
        if low[result] == high[result] and low[x] < 0 < high[x]:
            store.restrict(x, Domain.of([-low[result], low[result]]))


class Maximum(Propagator):
    wake = Wake.BOUNDS

    def __init__(self, store: Store, items: Sequence[int], result: int) -> None:
        super().__init__(store, [*items, result])
        self._items, self._result = list(dict.fromkeys(items)), result

    def propagate(self) -> None:
        store, items, result = self.store, self._items, self._result
        low, high = store.low, store.high
        store.at_least(result, max(map(low.__getitem__, items)))
        store.at_most(result, max(map(high.__getitem__, items)))
        least, most = low[result], high[result]
        able = [item for item in items if high[item] >= least]
        for item in able:
            if high[item] > most:
                store.at_most(item, most)
        if len(able) == 1:
            store.at_least(able[0], least)

    def differences(self) -> list[Difference]:
        return [(item, self._result, 0) for item in self._items]


class Minimum(Maximum):
    def propagate(self) -> None:
        store, items, result = self.store, self._items, self._result
        low, high = store.low, store.high
        store.at_most(result, min(map(high.__getitem__, items)))
        store.at_least(result, min(map(low.__getitem__, items)))
        least, most = low[result], high[result]
        able = [item for item in items if low[item] <= most]
        for item in able:
            if low[item] < least:
                store.at_least(item, least)
        if len(able) == 1:
            store.at_most(able[0], most)

    def differences(self) -> list[Difference]:
        return [(self._result, item, 0) for item in self._items]


class Element(Propagator):
    """`result` equals the item that `index` picks (Van Hentenryck and Carillon)."""

    def __init__(self, store: Store, index: int, items: dict[int, int], result: int) -> None:
        """`items` has the variable for each value that the index can take."""
        super().__init__(store, [index, *items.values(), result])
        self._index, self._items, self._result = index, items, result

    def propagate(self) -> None:
        store, index, result = self.store, self._index, self._result
        low, high = store.low, store.high
        able = []
        for at in list(store.values(index)):
            item = self._items[at]
            if low[item] == high[item]:
                fits = store.has(result, low[item])
            else:
                fits = low[item] <= high[result] and low[result] <= high[item]
            if fits:
                able.append(item)
            else:
                store.remove(index, at)
        store.at_least(result, min(map(low.__getitem__, able)))
        store.at_most(result, max(map(high.__getitem__, able)))
        if len(able) == 1:
            store.at_least(able[0], low[result])
            store.at_most(able[0], high[result])

    def differences(self) -> list[Difference]:
        at = self.store.low[self._index]
        if at != self.store.high[self._index]:
            return []
        return [(self._items[at], self._result, 0), (self._result, self._items[at], 0)]


class AlignedElement(Propagator):
    """`Element` made domain consistent, for bit sets that line up by a shift."""

    def __init__(self, store: Store, index: int, items: dict[int, int], result: int) -> None:
        super().__init__(store, [index, *items.values(), result])
        origin = min(store.layouts[var][0] for var in (*items.values(), result))
        self._index, self._result = index, (result, store.layouts[result][0] - origin)
        self._items = {
            at: (items[value], store.layouts[items[value]][0] - origin)
            for at, value in enumerate(store.layouts[index])
            if value in items
        }

    def propagate(self) -> None:
        store, index, (result, offset) = self.store, self._index, self._result
        masks, items = store.masks, self._items
        wanted, offered, able = masks[result] << offset, 0, 0
        for at in bits(masks[index]):
            item, shift = items[at]
            if common := masks[item] << shift & wanted:
                offered |= common
                able |= 1 << at
        store.keep(index, able)
        store.keep(result, offered >> offset)
        if not able & (able - 1):
            item, shift = items[able.bit_length() - 1]
            store.keep(item, offered >> shift)
