"""The address list as arrays, in street and number order, each address once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cspc.models.maps.numbers import HouseNumber
from cspc.models.maps.town import Array

UNKNOWN = -1

Entry = tuple[int, HouseNumber]  # a street's index and a number on it


@dataclass(frozen=True)
class Book:
    """Parallel arrays with an item for each address."""

    street: Array
    first: Array
    last: Array
    suffixed: Array
    known: Array  # the index of the building that it is certainly on, or UNKNOWN
    point: Array  # of shape (n, 2): roughly where it was seen, in the town's metres, or NaN

    @classmethod
    def of(cls, buildings: Mapping[Entry, int], points: Mapping[Entry, Array] | None = None) -> "Book":
        """Item `i` is the `i`th entry in sorted order, so the order of a file's rows changes nothing."""
        rows = [(s, n.first, n.last, n.suffixed, buildings[s, n]) for s, n in sorted(buildings)]
        street, first, last, suffixed, known = np.array(rows, dtype=np.int64).reshape(-1, 5).T
        seen = [(points or {}).get(entry, (np.nan, np.nan)) for entry in sorted(buildings)]
        return cls(street, first, last, suffixed.astype(bool), known, np.array(seen, float).reshape(-1, 2))

    def __len__(self) -> int:
        return len(self.street)

    def __getitem__(self, which: slice | Array) -> "Book":
        return Book(*(column[which] for column in vars(self).values()))
