"""Depth-first search, with a stack of its own so that depth is no limit.

Each decision narrows one variable. When all below it has failed, it is taken back and its opposite is
applied. Backtracking takes back the latest decision; backjumping, the latest that had a part in the failure.
"""

from collections.abc import Container, Iterator
from itertools import takewhile
from math import inf

from cspc.backends.native.inference import Inference
from cspc.backends.native.store import Mark, Wipeout
from cspc.backends.native.value_order import NaturalOrder
from cspc.backends.native.variable_order import InputOrder

# A decision confines a variable to `low..high`. Its weight is the number of solutions that each one below
# stands for. One that is not `refutable` covers all the variable's values.
Decision = tuple[int, int, int, Mark, int, bool]  # variable, low, high, mark, weight, refutable

EVERY_LEVEL = -1
_SPLIT_SPAN = 8  # a domain that is wider is halved, if its first value has failed and only its bounds matter


class OutOfPatience(Exception):
    """The search has failed as often as it was allowed to, and is back where it began."""


class Search:
    def __init__(self, inference: Inference, order: InputOrder, values: NaturalOrder) -> None:
        self.inference, self.order, self.values = inference, order, values
        self.store, self.conflicts = inference.store, inference.conflicts
        self.nodes = self.backtracks = 0
        self.patience = inf  # in backtracks
        self.bound: tuple[int, int, int] | None = None  # branch and bound confines this variable
        self.first_level = 0  # the levels before this are assumptions
        self.conflict = EVERY_LEVEL  # the levels that account for the latest failure
        self._stack: list[Decision] = []
        self._refutations: list[tuple[int, int, int]] = []  # along the branch: depth, variable and value
        self._refuted: int | None = None
        self._splits: dict[int, bool] = {}  # for each variable that has had a value refuted

    def leaves(self, outputs: Container[int] | None = None, counting: bool = False) -> Iterator[int]:
        """Stop at each solution, with the number of solutions that it stands for.

        Given `outputs`, which must be decided first, go on only to solutions that differ in those.
        """
        stack = self._stack = []
        self._refuted, self._refutations = None, []
        choose, check = self.order.choose, self.inference.run.check
        while True:
            check()
            var = choose(self._refuted)
            if var is None:
                yield stack[-1][4] if stack else 1
                self.conflict = EVERY_LEVEL
                while outputs is not None and stack and stack[-1][0] not in outputs:
                    self.store.undo(stack.pop()[3])
            elif self._decide(var, counting and (outputs is None or var in outputs)):
                continue
            if not self._retreat():
                return
            if self.backtracks >= self.patience:
                self._restart()
                raise OutOfPatience

    def _restart(self) -> None:
        if self._stack:
            self.store.undo(self._stack[0][3])
        self.order.restarted()
        if nogoods := self.inference.nogoods:
            assignments = [
                (var, low) for var, low, high, *_ in takewhile(lambda d: d[1] == d[2], self._stack)
            ]
            for depth, var, value in self._refutations:
                if 0 < depth <= len(assignments):
                    nogoods.add([(var, value), *reversed(assignments[:depth])])

    def _decide(self, var: int, counting: bool) -> bool:
        store, stack, conflicts = self.store, self._stack, self.conflicts
        mark = len(store.trail), len(store.saved)
        weight = stack[-1][4] if stack else 1
        self.nodes += 1
        self._refuted = None
        low = high = self.values.choose(var)
        if counting and self.inference.is_free(var):
            stack.append((var, low, high, mark, weight * store.size(var), False))
        else:
            if self._splits.get(var) and store.high[var] - store.low[var] > _SPLIT_SPAN:
                low, high = self._half(var, low)
            stack.append((var, low, high, mark, weight, True))
        if low == high:
            store.assign(var, low)
        else:
            store.at_least(var, low)
            store.at_most(var, high)
        if conflicts:
            level = 1 << self.first_level + len(stack) - 1
            (conflicts.blame_only if low == high else conflicts.blame)(var, level)
        try:
            self.inference.decided(var, mark[0])
        except Wipeout:
            self._failed(var)
            return False
        return True

    def _half(self, var: int, value: int) -> tuple[int, int]:
        low, high = self.store.low[var], self.store.high[var]
        middle = (low + high) // 2
        return (low, middle) if value <= middle else (middle + 1, high)

    def _failed(self, decided: int | None) -> None:
        culprits = self.inference.culprits
        self.order.failed(decided, culprits)
        self.conflict = self.conflicts.of(culprits) if self.conflicts else EVERY_LEVEL

    def _retreat(self) -> bool:
        """Back up to a decision whose opposite is consistent, if there is one."""
        store, stack = self.store, self._stack
        while stack:
            var, low, high, mark, _, refutable = stack.pop()
            level = 1 << self.first_level + len(stack) if self.conflicts else 1
            if not self.conflict & level:
                continue
            store.undo(mark)
            if not refutable:
                self.conflict = EVERY_LEVEL
                continue
            self.backtracks += 1
            self.conflict &= level - 1 if self.conflicts else EVERY_LEVEL
            if self._refute(var, low, high):
                return True
        return False

    def _note_refutation(self, var: int, low: int, high: int) -> None:
        self._refuted, depth, refutations = var, len(self._stack), self._refutations
        while refutations and refutations[-1][0] > depth:
            refutations.pop()
        if low == high:
            refutations.append((depth, var, low))
        if var not in self._splits:
            numeric = self.order.learns and self.inference.network.is_numeric(var)
            self._splits[var] = numeric or not self.store.masks[var]

    def _refute(self, var: int, low: int, high: int) -> bool:
        store, conflicts = self.store, self.conflicts
        since = len(store.trail)
        self._note_refutation(var, low, high)
        if conflicts:
            conflicts.blame(var, self.conflict)
        narrowing = var
        try:
            if low == high:
                store.remove(var, low)
            elif low == store.low[var]:
                store.at_least(var, high + 1)
            else:
                store.at_most(var, low - 1)
            if self.bound:
                narrowing, least, most = self.bound
                store.at_least(narrowing, least)
                store.at_most(narrowing, most)
        except Wipeout:
            self.conflict = conflicts.of([narrowing]) if conflicts else EVERY_LEVEL
            return False
        try:
            self.inference.narrowed(since)
        except Wipeout:
            self._failed(None)
            return False
        return True
