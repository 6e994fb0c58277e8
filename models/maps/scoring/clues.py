"""Clues to a building's number that lie outside its own chain, each trusted as far as the place bears out.

They are the numbers across the street, those level with it on parallel streets, and, where there are
hundred-blocks, its distance from the corner. Each is a table of likelihood ratios, learned from the
last round: how often a case occurred, over how often it would by chance.
"""

from dataclasses import dataclass, field

import numpy as np

from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Frontages
from cspc.models.maps.scoring.hypotheses import DIRECTION, HORSESHOE
from cspc.models.maps.scoring.stretch import Stretch
from cspc.models.maps.town import Array

ACROSS, PARALLEL, CORNER = range(3)
_DIFFERENCES = np.array([1.5, 3, 5, 8, 12, 20, 35, 60, 150])
_FROM_CORNER = np.array([18, 26, 34, 42, 50, 60, 70, 80, 95, 110, 125, 140, 155, 170, 185, 200, 230])
_NUMBER_BANDS = 25
_CELLS = (len(_FROM_CORNER) + 1) * _NUMBER_BANDS
_SILENT = len(_DIFFERENCES) + 1  # the cell of a building that has no witness
POWERS = np.array([0.25, 0.3, 0.4])  # neighbours repeat each other's testimony, so each counts for less


@dataclass(frozen=True)
class Tally:
    """By clue and cell: cases seen, and cases expected by chance."""

    counts: Array = field(default_factory=lambda: np.zeros((2, 3, _CELLS)))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.counts + other.counts)

    def ratios(self) -> Array:
        seen, expected = self.counts + 3
        return np.asarray((0.03 + seen / expected) ** POWERS[:, None], dtype=np.float32)


@dataclass(frozen=True)
class Clues:
    """The clues for one street. A number is NaN where there is no witness."""

    ratios: Array
    across: Array  # by parity and state: the number that the other parity has reached there
    parallel: Array  # by state
    hundred_blocks: bool

    def fit(self, front: Frontages, book: Book, scheme: int) -> Array:
        """By address, hand, side and state: how well the clues agree."""
        fit = np.ones((1, 1, 1, 1), dtype=np.float32)
        for clue, cells in self._cells(front, book, scheme).items():
            fit = fit * self.ratios[clue][cells]
        return fit

    def tally(self, stretch: Stretch, members: Array, scheme: int, posterior: Array) -> Tally:
        tally = Tally()
        use = posterior.sum(axis=0, keepdims=True)
        for clue, cells in self._cells(stretch.front, stretch.book[members], scheme).items():
            pooled = () if clue == CORNER else (1, 2)
            for counts, weight in zip(tally.counts, (posterior, use / len(members))):
                weight = np.broadcast_to(weight.sum(axis=pooled, keepdims=True), cells.shape)
                counts[clue] = np.bincount(cells.ravel(), weight.ravel(), _CELLS)
        return tally

    def _cells(self, front: Frontages, book: Book, scheme: int) -> dict[int, Array]:
        if scheme == HORSESHOE:
            return {}
        cells = {ACROSS: _difference_cells(book.first, self.across[book.first % 2])}
        if self.hundred_blocks:
            cells[PARALLEL] = _difference_cells(book.first, self.parallel)
            cells[CORNER] = corner_cells(
                book.first[:, None, None, None],
                np.where(DIRECTION[scheme, ..., None] > 0, front.since, front.until),
            )
        return cells


def corner_cells(numbers: Array, metres: Array) -> Array:
    return np.asarray(
        np.searchsorted(_FROM_CORNER, metres) * _NUMBER_BANDS + numbers % 100 * _NUMBER_BANDS // 100
    )


def _difference_cells(numbers: Array, witnessed: Array) -> Array:
    difference = np.abs(numbers[:, None] - witnessed)
    return np.where(np.isnan(difference), _SILENT, np.searchsorted(_DIFFERENCES, difference))[:, None, None]
