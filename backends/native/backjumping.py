"""Conflict sets for Prosser's conflict-directed backjumping, in a form that suits any inference (MAC-CBJ).

Each variable keeps the decisions that its present domain follows from, as a bit set of levels. A constraint
that narrows a variable passes on the sets of its whole scope.
"""

from collections.abc import Iterable

from cspc.backends.native.store import Store


class ConflictSets:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._levels = [0] * len(store.masks)

    def of(self, variables: Iterable[int]) -> int:
        levels, union = self._levels, 0
        for var in variables:
            union |= levels[var]
        return union

    def blame(self, var: int, levels: int) -> None:
        """These decisions too have narrowed `var`."""
        if levels & ~self._levels[var]:
            self._store.set(self._levels, var, self._levels[var] | levels)

    def blame_only(self, var: int, levels: int) -> None:
        """An assignment accounts for the domain by itself, whatever narrowed it before."""
        self._store.set(self._levels, var, levels)

    def pass_on(self, scope: Iterable[int], since: int) -> None:
        """The constraint on `scope` made all the changes since the trail had this length."""
        if changes := self._store.trail[since:]:
            levels = self.of(scope)
            for event in changes:
                self.blame(event[0], levels)
