"""How far past a corner each number within a hundred stands, as this place has it.

Where every block starts a new hundred, the last two digits measure the way from the corner, in a unit and
from a start that differ by town. A round's placements make a table of that for the next one.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter

from cspc.models.maps.town import Array

_SHAPE = 50, 80  # cells for the number, and for the metres
_NUMBERS, _METRES = 2, 3.5  # to a cell
_SMOOTHING = 0.7  # cells
_FEW = 0.15  # addresses in a cell, which count for as much as knowing nothing
_LEAST = -2.0  # of the logarithm of the odds, since any place has exceptions


@dataclass(frozen=True)
class Corners:
    """By cell: the pointwise mutual information of the number and the metres, above its least."""

    table: Array = field(default_factory=lambda: np.full(_SHAPE, -_LEAST, np.float32))

    @classmethod
    def of(cls, counts: Array) -> "Corners":
        seen = gaussian_filter(counts.clip(0), _SMOOTHING)
        by_chance = np.outer(seen.sum(axis=1), seen.sum(axis=0)) / (seen.sum() + 1e-9)
        return cls((np.log((seen + _FEW) / (by_chance + _FEW)).clip(_LEAST) - _LEAST).astype(np.float32))

    def fit(self, numbers: Array, metres: Array) -> Array:
        return np.asarray(self.table[_cells(numbers, metres)])


def corner_counts(numbers: Array, metres: Array, chances: Array) -> Array:
    """By cell: the addresses expected. Those under 100 stand near a corner anywhere, and are left out."""
    cells = np.ravel_multi_index(_cells(numbers, metres), _SHAPE)
    return np.bincount(cells.ravel(), (chances * (numbers >= 100)).ravel(), np.prod(_SHAPE)).reshape(_SHAPE)


def _cells(numbers: Array, metres: Array) -> tuple[Array, Array]:
    return numbers % 100 // _NUMBERS, (metres / _METRES).clip(0, _SHAPE[1] - 1).astype(int)
