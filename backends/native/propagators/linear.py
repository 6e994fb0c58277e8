"""Weighted sums, by reasoning on bounds (Harvey and Schimpf)."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import TypeAlias

from cspc.backends.native.propagators.base import Difference, Literal, Propagator, Wake
from cspc.backends.native.store import Store, Wipeout

Terms: TypeAlias = Sequence[tuple[int, int]]  # coefficient and variable; no variable comes twice


class Sum(Propagator):
    wake = Wake.BOUNDS

    def __init__(self, store: Store, terms: Terms, bound: int) -> None:
        super().__init__(store, [var for _, var in terms])
        self.terms, self.bound = terms, bound
        self._plus = [(weight, var) for weight, var in terms if weight > 0]
        self._minus = [(-weight, var) for weight, var in terms if weight < 0]

    def extent(self) -> tuple[int, int, int]:
        """The least and the greatest sum, and the most that one term can vary."""
        low, high = self.store.low, self.store.high
        least = spread = widest = 0
        for weight, var in self._plus:
            bottom = low[var]
            least += weight * bottom
            if width := high[var] - bottom:
                width *= weight
                spread += width
                if width > widest:
                    widest = width
        for weight, var in self._minus:
            top = high[var]
            least -= weight * top
            if width := top - low[var]:
                width *= weight
                spread += width
                if width > widest:
                    widest = width
        return least, least + spread, widest

    def _limit(self, rising: Terms, falling: Terms, slack: int) -> None:
        """No term may take the sum further than `slack` from its extreme."""
        store = self.store
        low, high = store.low, store.high
        for weight, var in rising:
            if weight * (high[var] - low[var]) > slack:
                store.at_most(var, low[var] + slack // weight)
        for weight, var in falling:
            if weight * (high[var] - low[var]) > slack:
                store.at_least(var, high[var] - slack // weight)

    def _differences(self, rising: Terms, falling: Terms, slack: int) -> Iterator[Difference]:
        low, high = self.store.low, self.store.high
        for (weight, x), (other_weight, y) in product(rising, falling):
            if weight == other_weight:
                yield x, y, low[x] - high[y] + slack // weight

    @property
    @abstractmethod
    def refuted(self) -> bool:
        """Whether it surely cannot hold any more."""


class SumAtMost(Sum):
    idempotent = True

    def propagate(self) -> bool:
        least, most, widest = self.extent()
        slack = self.bound - least
        if slack < 0:
            raise Wipeout
        if widest > slack:
            self._limit(self._plus, self._minus, slack)
            return widest == most - least  # only one term was open
        return most <= self.bound

    def differences(self) -> Iterator[Difference]:
        return self._differences(self._plus, self._minus, self.bound - self.extent()[0])

    @property
    def refuted(self) -> bool:
        return self.extent()[0] > self.bound


class SumEquals(Sum):
    def propagate(self) -> bool:
        least, most, widest = self.extent()
        above, below = self.bound - least, most - self.bound
        if above < 0 or below < 0:
            raise Wipeout
        if widest > above:
            self._limit(self._plus, self._minus, above)
        if widest > below:
            self._limit(self._minus, self._plus, below)
        return not widest

    def differences(self) -> Iterator[Difference]:
        least, most, _ = self.extent()
        yield from self._differences(self._plus, self._minus, self.bound - least)
        yield from self._differences(self._minus, self._plus, most - self.bound)

    @property
    def refuted(self) -> bool:
        least, most, widest = self.extent()
        if widest and widest == most - least:
            var, value = _last_value(self.store, self.terms, self.bound)
            return value is None or not self.store.has(var, value)
        return not least <= self.bound <= most


class SumDiffers(Sum):
    wake = Wake.FIXED
    idempotent = True

    def propagate(self) -> bool:
        least, most, widest = self.extent()
        if not least <= self.bound <= most:
            return True
        if not widest:
            raise Wipeout
        if widest < most - least:
            return False
        var, value = _last_value(self.store, self.terms, self.bound)
        if value is not None:
            self.store.remove(var, value)
        return True

    @property
    def refuted(self) -> bool:
        least, most, _ = self.extent()
        return least == most == self.bound


def _last_value(store: Store, terms: Terms, total: int) -> tuple[int, int | None]:
    """The one open variable, and the value that would bring the sum to `total`."""
    low, high = store.low, store.high
    ((weight, last),) = [(weight, var) for weight, var in terms if low[var] != high[var]]
    value, rest = divmod(total - sum([weight * low[var] for weight, var in terms if var != last]), weight)
    return last, None if rest else value


class ReifiedSum(Propagator):
    """`holds` if the literal is true, and `fails`, its opposite, if not."""

    def __init__(self, store: Store, literal: Literal, holds: Sum, fails: Sum) -> None:
        super().__init__(store, [literal[0], *holds.scope])
        (self._switch, self._on), self._holds, self._fails = literal, holds, fails
        self._ordering = isinstance(holds, SumAtMost)
        self.wake = Wake.BOUNDS if self._ordering else Wake.ANY

    def propagate(self) -> bool | None:
        mask = self.store.masks[self._switch]
        if not mask & self._on:
            return self._fails.propagate()
        if not mask & ~self._on:
            return self._holds.propagate()
        if self._ordering:
            least, most, _ = self._holds.extent()
            if least <= self._holds.bound < most:
                return False
            holds = most <= self._holds.bound
        elif not (holds := self._fails.refuted) and not self._holds.refuted:
            return False
        self.store.keep(self._switch, self._on if holds else ~self._on)
        return True

    def differences(self) -> Iterable[Difference]:
        mask = self.store.masks[self._switch]
        if mask & self._on and mask & ~self._on:
            return ()
        return (self._holds if mask & self._on else self._fails).differences()
