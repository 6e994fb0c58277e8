"""A minimal set of rules that cannot all hold, by progression (Marques-Silva, Janota and Belov).

The shortest run of candidates that still conflicts ends in a rule that the conflict needs. A conflict is
mostly local, so candidates are ordered by their distance from the first such rule, and from then on the
subsets to solve are small.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from cspc.compiler.ir import Var
from cspc.compiler.queries.explain_subsets import Subsets


def minimal_conflict(
    subsets: Subsets,
    conflicting: Sequence[int],
    suspects: Iterable[Var],
    on_smaller: Callable[[list[int]], None] = lambda _: None,
) -> list[int]:
    """Shrink `conflicting`, looking first around `suspects`. `on_smaller` sees each conflict on the way."""
    # Rules on one subject stay together at first, as half of a structure can be harder than the whole.
    coarse = _Shrinking(subsets, on_smaller)
    coarse.order(conflicting, suspects)
    if coarse.step(_from_the_start):
        coarse.order(list(chain(*coarse.candidates)), subsets.scopes[coarse.needed[0][0]])
        coarse.step(_from_the_start)
    rules = coarse.finish()
    if len(rules) == len(coarse.needed):
        return rules
    fine = _Shrinking(subsets, on_smaller)
    fine.candidates = [[at] for at in sorted(rules, key=subsets.makes_chain, reverse=True)]
    return fine.finish()


class _Shrinking:
    """`needed` and `candidates` hold blocks of rules, and together they always conflict."""

    def __init__(self, subsets: Subsets, on_smaller: Callable[[list[int]], None]) -> None:
        self._subsets, self._on_smaller = subsets, on_smaller
        self.needed: list[list[int]] = []
        self.candidates: list[list[int]] = []  # the last are the first to be let go

    def order(self, rules: Sequence[int], centre: Iterable[Var]) -> None:
        blocks = defaultdict(list)
        for at in self._subsets.nearest_first(rules, centre):
            blocks[self._subsets.subject(at)].append(at)
        self.candidates = list(blocks.values())

    def step(self, search: Callable[[Callable[[int], bool], int], int]) -> bool:
        """Find one more block that is needed, if there is one."""
        length = search(self._conflicts, len(self.candidates))
        del self.candidates[length:]
        if length:
            self.needed.append(self.candidates.pop())
        self._subsets.run.progress("conflict", len(self.needed), len(self.needed) + len(self.candidates))
        return length > 0

    def finish(self) -> list[int]:
        while self.candidates:
            self.step(_from_the_end)
        return sorted(chain(*self.needed))

    def _conflicts(self, length: int) -> bool:
        subset = sorted(chain(*self.needed, *self.candidates[:length]))
        if self._subsets.can_hold(subset):
            return False
        self._on_smaller(subset)
        return True


def _from_the_start(conflicts: Callable[[int], bool], most: int) -> int:
    """The least length that conflicts, where `most` is known to and the answer is likely to be small."""
    low, probe = 0, 0
    while probe < most and not conflicts(probe):
        low, probe = probe + 1, 2 * probe + 1
    return bisect_left(range(most), True, low, min(probe, most), key=conflicts)


def _from_the_end(conflicts: Callable[[int], bool], most: int) -> int:
    """The same, where the answer is likely to be close to `most`."""
    stride = 1
    while most >= stride and conflicts(most - stride):
        most, stride = most - stride, 2 * stride
    return bisect_left(range(most), True, max(most - stride + 1, 0), most, key=conflicts)
