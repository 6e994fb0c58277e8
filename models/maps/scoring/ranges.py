"""The numbers that each frontage may have, going by address ranges or by numbered cross streets."""

from dataclasses import dataclass

import numpy as np
import shapely

from cspc.models.maps.arrays import dot, leftward, span
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Frontages, Layout
from cspc.models.maps.town import AddressRange, Array

_OUTSIDE = 0.04  # the likelihood of a number outside its frontage's range
_UNRANGED = 0.4  # and of any number where there is no range
_BESIDE = 20.0  # metres; a range that is further than this from a frontage's kerb is not its own


@dataclass(frozen=True)
class Ranges:
    """Parallel arrays with an item for each frontage. The bounds are NaN where nothing is known."""

    low: Array
    high: Array
    parity: Array  # -1 for either
    direction: Array  # 1 if the numbers rise along the street's axis, 0 if unknown
    interpolated: Array  # the number at the frontage, if the range is evenly used

    @classmethod
    def of(cls, layout: Layout, book: Book, chance: Array) -> "Ranges":
        front = layout.frontages
        table = np.tile([[np.nan], [np.nan], [-1], [0], [np.nan]], len(front))
        if block_size := _block_size(front, book, chance):
            table[0] = front.cross_street * block_size
            table[1] = table[0] + block_size - 1
        for index, street in enumerate(layout.streets):
            own = span(front.street, index)
            if street.ranges and own.stop > own.start:
                found = _along_segments(front[own], street.ranges)
                table[:, own] = np.where(np.isnan(found[0]), table[:, own], found)
        return cls(*table)

    def __getitem__(self, which: Array) -> "Ranges":
        return Ranges(*(column[which] for column in vars(self).values()))

    def likelihood(self, numbers: Array) -> Array:
        """How well the numbers, which broadcast against the frontages, suit them."""
        inside = (self.low <= numbers) & (numbers <= self.high) & (self.parity != 1 - numbers % 2)
        # Ranges are often wider than the numbers in use, so the place within one counts for little.
        offset = np.nan_to_num((numbers - self.interpolated) / (self.high - self.low + 2))
        fit = np.where(inside, 0.8 + 0.4 * np.exp(-((offset / 0.3) ** 2)), _OUTSIDE)
        return np.where(np.isnan(self.low), _UNRANGED, fit)


def _block_size(front: Frontages, book: Book, chance: Array) -> int | None:
    """How many numbers go to a block, where blocks are named for cross streets: 6243 is past 62nd Street."""
    crossed = np.isfinite(front.cross_street) & (chance > 0.5)
    blocks = np.unique(front.street[crossed] * 10**7 + front.cross_street[crossed].astype(int))
    for size in (100, 1000):
        listed = book[np.isin(book.street, front.street[crossed]) & (book.first >= size)]
        used = np.unique(listed.street * 10**7 + listed.first // size)
        if len(np.intersect1d(blocks, used)) > 2 + 0.6 * min(len(blocks), len(used)):
            return size
    return None


def _along_segments(front: Frontages, ranges: list[AddressRange]) -> Array:
    """The columns of `Ranges` for one street."""
    lines = np.array([shapely.linestrings(segment.line) for segment in ranges])
    left, first, last = np.array([(segment.left, segment.first, segment.last) for segment in ranges]).T
    kerbs = shapely.points(front.kerb)
    frontage, segment = shapely.STRtree(lines).query(kerbs, "dwithin", _BESIDE)
    line, kerb = lines[segment], kerbs[frontage]
    along, length = shapely.line_locate_point(line, kerb), shapely.length(line)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(line, (along + step).clip(0)))
        for step in (-2, 2)
    )
    on_its_side = (dot(front.centre[frontage] - behind, leftward(ahead - behind)) > 0) == left[segment]
    first, last = first[segment], last[segment]
    found = np.array(
        [
            np.minimum(first, last),
            np.maximum(first, last),
            np.where(first % 2 == last % 2, first % 2, -1),
            np.sign(last - first) * np.sign(dot(ahead - behind, front.tangent[frontage])),
            first + (last - first) * along / np.maximum(length, 0.1),
        ]
    )
    nearest_first = np.argsort(shapely.distance(line, kerb), kind="stable")
    nearest_first = nearest_first[on_its_side[nearest_first]]
    chosen = nearest_first[np.unique(frontage[nearest_first], return_index=True)[1]]
    table = np.full((len(found), len(front)), np.nan)
    table[:, frontage[chosen]] = found[:, chosen]
    return table
