"""What a propagator is. It needs only a from-scratch `propagate`; the engine owns the fixed point."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from cspc.backends.native.memo import Memo
from cspc.backends.native.store import Event, Store, Wipeout

Literal: TypeAlias = tuple[int, int]  # a listed variable is in this mask
Difference: TypeAlias = tuple[int, int, int]  # the first variable less the second is at most the third
Masks: TypeAlias = tuple[int, ...]


class View(NamedTuple):
    """A function of one listed variable, such as `x == 3`: for each result, the mask that gives it."""

    var: int
    masks: dict[int, int]


class Wake(IntEnum):
    """The least change to a variable that can give a propagator something to do."""

    ANY = 0
    BOUNDS = 1
    FIXED = 2


class Propagator(ABC):
    wake = Wake.ANY
    costly = False  # it waits until the cheap ones are done
    idempotent = False  # its own narrowing gives it nothing more to do
    pairwise = False  # it holds if it is consistent with each assignment taken alone

    def __init__(self, store: Store, scope: Iterable[int]) -> None:
        self.store = store
        self.scope = tuple(dict.fromkeys(scope))

    @abstractmethod
    def propagate(self) -> bool | None:
        """Remove values that no solution has. If the whole scope is fixed and breaks the constraint, raise
        `Wipeout`. True says that the constraint now holds whatever is chosen, so it may sleep.
        """

    def subscribe(self) -> list[Event] | None:
        """Optional: a list to which the engine is to add each change in the scope, for incremental work."""
        return None

    def differences(self) -> Iterable[Difference]:
        """Optional: bounds on differences that it implies within the current domains."""
        return ()


class Filter(Propagator):
    """A domain-consistent propagator that is a pure function of the masks, and so can be remembered."""

    def __init__(self, store: Store, variables: Sequence[int], function: Memo[Masks, Masks]) -> None:
        """`function` gives the masks to keep, or none at all for a failure. It takes two or more."""
        super().__init__(store, variables)
        self._variables, self._function = variables, function
        self._read = itemgetter(*variables)
        self.idempotent = len(self.scope) == len(variables)

    def propagate(self) -> bool:
        store = self.store
        before = self._read(store.masks)
        after = self._function[before]
        if after != before:
            if not after:
                raise Wipeout
            for var, old, new in zip(self._variables, before, after):
                if old != new:
                    store.keep(var, new)
        return self.idempotent and list(map(int.bit_count, after)).count(1) >= len(after) - 1


class Compound(Propagator):
    """One constraint of the model, whose parts and auxiliary variables the search is not to see."""

    def __init__(
        self, store: Store, scope: Iterable[int], parts: Sequence[Propagator], check: Callable[[], None]
    ) -> None:
        super().__init__(store, scope)
        self._parts, self._check = parts, check

    def propagate(self) -> None:
        trail, length = self.store.trail, -1
        while length != len(trail):
            self._check()
            length = len(trail)
            for part in self._parts:
                part.propagate()
