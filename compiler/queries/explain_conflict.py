"""A minimal set of rules that cannot all hold, by progression (Marques-Silva, Janota and Belov).

The shortest run of candidates that still conflicts ends in a rule that the conflict needs. A conflict is
mostly local, so candidates are ordered by their distance from the first such rule, and from then on the
subsets to solve are small.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence

from cspc.compiler.ir import Var
from cspc.compiler.queries.explain_subsets import Subsets


def minimal_conflict(
    subsets: Subsets,
    conflicting: Sequence[int],
    suspects: Iterable[Var],
    on_smaller: Callable[[list[int]], None] = lambda _: None,
) -> list[int]:
    """Shrink `conflicting`, looking first around `suspects`. `on_smaller` sees each conflict on the way."""
    needed: list[int] = []
    candidates = subsets.nearest_first(conflicting, suspects)

    def conflicts(length: int) -> bool:
        subset = needed + candidates[:length]
        if subsets.can_hold(subset):
            return False
        on_smaller(sorted(subset))
        return True

    while length := (_from_the_start if len(needed) < 2 else _from_the_end)(conflicts, len(candidates)):
        needed.append(candidates[length - 1])
        del candidates[length - 1 :]
        if len(needed) == 1:
            candidates = subsets.nearest_first(candidates, subsets.scopes[needed[0]])
        subsets.run.progress("narrowing the conflict", len(conflicting) - len(candidates), len(conflicting))
    return sorted(needed)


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
