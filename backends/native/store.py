"""The current domains, and the trail that takes them back.

A variable is a number. One with few values is *listed*: its domain is a bit set. Any other is *wide*: its
domain is a pair of bounds, laid over a `Domain` where it has holes.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from cspc.compiler.ir import Domain

LISTED = 4096  # the most values that a bit set holds

Event: TypeAlias = tuple[int, int, int, int]  # a variable, with its mask and bounds before a change
Mark: TypeAlias = tuple[int, int]


class Wipeout(Exception):
    """No solution lies within the current domains."""


def bits(mask: int) -> Iterator[int]:
    """The positions of the ones, lowest first.

    >>> list(bits(0b1010))
    [1, 3]
    """
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


class Store:
    """Every narrowing either leaves a value or raises `Wipeout` and changes nothing."""

    def __init__(self) -> None:
        self.masks: list[int] = []  # 0 for a wide variable
        self.low: list[int] = []
        self.high: list[int] = []
        self.layouts: list[Sequence[int]] = []  # the value of each bit; one object for equal layouts
        self.bases: list[int | None] = []  # the value of bit 0, where the layout has no gaps
        self.trail: list[Event] = []
        self.saved: list[tuple[list[Any], int, Any]] = []
        self.shortest = 0  # the least length of the trail since a reader last set this
        self._sets: list[Domain | None] = []
        self._forms: dict[object, tuple[Sequence[int], int]] = {}
        self._shared: dict[Sequence[int], Sequence[int]] = {}

    def add(self, domain: Domain, listed: bool = True) -> int:
        layout, mask = self._form(domain) if listed and domain.size <= LISTED else ((), 0)
        self.masks.append(mask)
        self.low.append(domain.min)
        self.high.append(domain.max)
        self.layouts.append(layout)
        self.bases.append(layout[0] if mask and layout[-1] - layout[0] + 1 == len(layout) else None)
        self._sets.append(None if mask or domain.is_interval else domain)
        return len(self.masks) - 1

    def _form(self, domain: Domain) -> tuple[Sequence[int], int]:
        if domain.runs not in self._forms:
            span = domain.max - domain.min + 1
            # Without gaps, a value's bit is a subtraction away and masks line up by a shift.
            gapless = span <= min(LISTED, max(32, 3 * domain.size))
            layout: Sequence[int] = range(domain.min, domain.max + 1) if gapless else tuple(domain)
            mask = (1 << len(layout)) - 1
            if len(layout) > domain.size:
                mask = sum(1 << (value - domain.min) for value in domain)
            layout = self._shared.setdefault(layout, tuple(layout) if len(layout) <= 256 else layout)
            self._forms[domain.runs] = layout, mask
        return self._forms[domain.runs]

    def size(self, var: int) -> int:
        if mask := self.masks[var]:
            return mask.bit_count()
        return self.domain(var).size if self._sets[var] else self.high[var] - self.low[var] + 1

    def values(self, var: int) -> Iterator[int]:
        if mask := self.masks[var]:
            return map(self.layouts[var].__getitem__, bits(mask))
        return iter(self.domain(var))

    def domain(self, var: int) -> Domain:
        if self.masks[var]:
            return Domain.of(self.values(var))
        holed = self._sets[var]
        return (holed.between if holed else Domain.range)(self.low[var], self.high[var])

    def bit(self, var: int, value: int) -> int:
        """The mask of this value alone, or 0 if the listed variable never had it."""
        layout, base = self.layouts[var], self.bases[var]
        at = bisect_left(layout, value) if base is None else value - base
        return 1 << at if 0 <= at < len(layout) and layout[at] == value else 0

    def mask_of(self, var: int, values: Domain) -> int:
        layout, mask = self.layouts[var], 0
        for first, last, step in values.runs:
            start, stop = bisect_left(layout, first), bisect_right(layout, last)
            if step == 1:
                mask |= (1 << stop) - (1 << start)
            else:
                mask |= sum(1 << at for at in range(start, stop) if (layout[at] - first) % step == 0)
        return mask

    def has(self, var: int, value: int) -> bool:
        if not self.low[var] <= value <= self.high[var]:
            return False
        if mask := self.masks[var]:
            return bool(mask & self.bit(var, value))
        holed = self._sets[var]
        return holed is None or value in holed

    def keep(self, var: int, mask: int) -> None:
        """Narrow a listed variable to the values of `mask`."""
        old = self.masks[var]
        mask &= old
        if mask != old:
            if not mask:
                raise Wipeout
            low, high, layout = self.low, self.high, self.layouts[var]
            self.trail.append((var, old, low[var], high[var]))
            self.masks[var] = mask
            low[var] = layout[(mask & -mask).bit_length() - 1]
            high[var] = layout[mask.bit_length() - 1]

    def at_least(self, var: int, bound: int) -> None:
        low, high = self.low[var], self.high[var]
        if bound <= low:
            return
        if bound > high:
            raise Wipeout
        old = self.masks[var]
        self.trail.append((var, old, low, high))
        if old:
            layout, base = self.layouts[var], self.bases[var]
            cut = bisect_left(layout, bound) if base is None else bound - base
            self.masks[var] = mask = old >> cut << cut
            bound = layout[(mask & -mask).bit_length() - 1]
        elif holed := self._sets[var]:
            bound = min(max(a, bound + (a - bound) % step) for a, z, step in holed.runs if z >= bound)
        self.low[var] = bound

    def at_most(self, var: int, bound: int) -> None:
        low, high = self.low[var], self.high[var]
        if bound >= high:
            return
        if bound < low:
            raise Wipeout
        old = self.masks[var]
        self.trail.append((var, old, low, high))
        if old:
            layout, base = self.layouts[var], self.bases[var]
            cut = bisect_right(layout, bound) if base is None else bound - base + 1
            self.masks[var] = mask = old & ((1 << cut) - 1)
            bound = layout[mask.bit_length() - 1]
        elif holed := self._sets[var]:
            bound = max(min(z, bound - (bound - a) % step) for a, z, step in holed.runs if a <= bound)
        self.high[var] = bound

    def assign(self, var: int, value: int) -> None:
        if self.masks[var]:
            self.keep(var, self.bit(var, value))
        elif self.has(var, value):
            self.at_least(var, value)
            self.at_most(var, value)
        else:
            raise Wipeout

    def remove(self, var: int, value: int) -> None:
        if value == self.low[var]:
            self.at_least(var, value + 1)
        elif value == self.high[var]:
            self.at_most(var, value - 1)
        elif self.masks[var]:
            self.keep(var, ~self.bit(var, value))
        elif self.has(var, value):
            self._replace(var, self.domain(var) - Domain.range(value, value))

    def restrict(self, var: int, values: Domain) -> None:
        if self.masks[var]:
            self.keep(var, self.mask_of(var, values))
        elif (kept := (current := self.domain(var)) & values) is not current:
            self._replace(var, kept)

    def exclude(self, var: int, values: Domain) -> None:
        if self.masks[var]:
            self.keep(var, ~self.mask_of(var, values))
        elif (kept := (current := self.domain(var)) - values) is not current:
            self._replace(var, kept)

    def _replace(self, var: int, domain: Domain) -> None:
        if not domain:
            raise Wipeout
        self.trail.append((var, 0, self.low[var], self.high[var]))
        self.low[var], self.high[var] = domain.min, domain.max
        self.set(self._sets, var, None if domain.is_interval else domain)

    def set(self, cells: list[Any], at: int, value: object) -> None:
        """Write to any list, until this is undone."""
        self.saved.append((cells, at, cells[at]))
        cells[at] = value

    def removed_since(self, start: int) -> int:
        """How many values have gone since the trail had this length. A wide variable counts by its span."""
        masks, low, high = self.masks, self.low, self.high
        return sum(
            [
                (mask ^ masks[var]).bit_count() if mask else low[var] - was_low + was_high - high[var]
                for var, mask, was_low, was_high in self._earliest(start)
            ]
        )

    def compact(self, start: int) -> None:
        """Keep one event for each variable, which is all that undoing needs."""
        self.trail[start:] = self._earliest(start)

    def _earliest(self, start: int) -> Iterable[Event]:
        return {event[0]: event for event in reversed(self.trail[start:])}.values()

    def mark(self) -> Mark:
        return len(self.trail), len(self.saved)

    def undo(self, mark: Mark) -> None:
        events, writes = mark
        trail, saved, masks, low, high = self.trail, self.saved, self.masks, self.low, self.high
        for var, mask, least, most in reversed(trail[events:]):
            masks[var] = mask
            low[var] = least
            high[var] = most
        del trail[events:]
        if events < self.shortest:
            self.shortest = events
        if len(saved) > writes:
            for cells, at, value in reversed(saved[writes:]):
                cells[at] = value
            del saved[writes:]
