"""Nogoods from restarts (Lecoutre, Saïs, Tabary and Vidal), so that no part of the tree is searched twice.

A nogood is a list of assignments that cannot all hold. Two of them are watched, and stand first in it.
"""

from collections.abc import Iterable
from typing import TypeAlias

from cspc.backends.native.store import Store

Assignment: TypeAlias = tuple[int, int]


class Nogoods:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.watching: dict[Assignment, list[list[Assignment]]] = {}

    def add(self, assignments: Iterable[Assignment]) -> None:
        """There are two or more, and the first two do not hold yet."""
        nogood = list(assignments)
        for watched in nogood[:2]:
            self.watching.setdefault(watched, []).append(nogood)

    def assigned(self, assignment: Assignment) -> None:
        """Find another watch for each nogood that watched this, or else forbid its last assignment."""
        store, nogoods = self._store, self.watching[assignment]
        low, high = store.low, store.high
        for position in reversed(range(len(nogoods))):
            nogood = nogoods[position]
            if nogood[0] == assignment:
                nogood[:2] = nogood[1], assignment
            var, value = nogood[0]
            if not low[var] <= value <= high[var]:
                continue
            for at in range(2, len(nogood)):
                other, its_value = nogood[at]
                if low[other] != its_value or high[other] != its_value:
                    nogood[1], nogood[at] = nogood[at], assignment
                    self.watching.setdefault(nogood[1], []).append(nogood)
                    del nogoods[position]
                    break
            else:
                store.remove(var, value)
