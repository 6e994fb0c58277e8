"""A chain's number line with its long, featureless stretches cut out.

This is the symbolic intervals of Bayer, Michalowski, Choueiry and Knoblock. Only so many items fit between
two marks (a wanted value, a band's edge, the end of a run). Any solution can be shifted so that the items
before a given one crowd against the lower mark and those after it against the upper. So the numbers near
the marks are all that is needed, and a number in between is possible just if its neighbours are.
"""

from bisect import bisect_right
from itertools import accumulate, pairwise

from cspc.compiler.ir import Domain
from cspc.compiler.structure.chains import SHORT_RUN, Chain


class Ruler:
    """The numbers that are kept, counted from position 1. Each cut is a whole number of periods long."""

    def __init__(self, chain: Chain) -> None:
        self.period = chain.period
        layouts = chain.layouts.values()
        spare = max(len(chain.items) - min((layout.wanted.size for layout in layouts), default=0), 0)
        margin = (spare + 1) * self.period
        marks = _marks(chain)
        for width in {layout.width for layout in layouts if layout.width}:
            reach = margin + (max(len(set(layout.groups)) for layout in layouts) + 1) * (width + self.period)
            marks = _with_band_edges(marks, width, reach)
        self.marks = marks
        self.cuts: list[tuple[int, int]] = []  # the first and last number left out
        for low, high in pairwise(marks):
            if (length := (high - low - 2 * margin) // self.period * self.period) > 0:
                self.cuts.append((low + margin + 1, low + margin + length))
        self._starts = [marks[0], *(last + 1 for _, last in self.cuts)]
        self._shifts = list(accumulate([marks[0] - 1, *(last - first + 1 for first, last in self.cuts)]))
        self._positions = [start - shift for start, shift in zip(self._starts, self._shifts)]
        self.length = self.position(marks[-1])

    def position(self, number: int) -> int:
        return number - self._shifts[bisect_right(self._starts, number) - 1]

    def number(self, position: int) -> int:
        return position + self._shifts[bisect_right(self._positions, position) - 1]

    def left_out(self) -> Domain:
        return Domain.union(Domain.range(*cut) for cut in self.cuts)

    def filled(self, kept: Domain) -> Domain:
        """The numbers that these kept ones stand for."""
        before_cuts = (
            (n, last) for first, last in self.cuts for n in kept.between(first - self.period, first - 1)
        )
        return Domain.union([kept, *(Domain.range(n, last, self.period) for n, last in before_cuts)])


def _marks(chain: Chain) -> list[int]:
    marks = {value for layout in chain.layouts.values() for value in layout.wanted}
    for first, last, step in {run for values in chain.sets for run in values.runs}:
        marks.update(range(first, last + 1, step) if last - first < step * SHORT_RUN else (first, last))
    return sorted(marks) or [0]


def _with_band_edges(marks: list[int], width: int, reach: int) -> list[int]:
    """Far from every mark, the bands are too many to run short of, so their edges can go."""
    edges = set(marks)
    for low, high in pairwise(marks):
        for first, last in ((low, min(low + reach, high)), (max(high - reach, low), high)):
            edges.update(range(first + -first % width, last + 1, width))
    return sorted(edges)
