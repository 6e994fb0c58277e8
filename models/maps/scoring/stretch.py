"""One street with its plausible buildings and its addresses: all that a worker needs to sweep it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cspc.models.maps.arrays import rank_within, span
from cspc.models.maps.book import UNKNOWN, Book
from cspc.models.maps.layout.frontages import Frontages, Layout
from cspc.models.maps.scoring.prior import known_frontages
from cspc.models.maps.town import Array

_PLAUSIBLE = 0.008
MOST_FRONTAGES = 2000  # on one street, because a sweep takes room for every pair of them
ENOUGH_KNOWN = 5  # addresses on one street, to tell its scheme from them alone
ELSEWHERE = -2  # in place of a state: known to be on a building that is not beside the street


@dataclass(frozen=True)
class Stretch:
    street: int
    frontages: Array  # indexes into the layout; the states of the sweep, in order along the axis
    addresses: slice  # into the whole book
    front: Frontages
    book: Book
    chance: Array  # that the building has an address on this street, going by all but the street's own list
    area: Array
    traits: Array
    walls: Array  # (2, n): the pairs of states that touch
    pinned: Array  # for each address, its known state, UNKNOWN or ELSEWHERE

    @property
    def fill(self) -> float:
        """Addresses listed for each building expected."""
        return float((len(self.book) + 1) / (self.chance.sum() + 1))

    @property
    def looks_consecutive(self) -> bool:
        """Whether the known addresses rise one way along both sides, with no regard to parity."""
        states, odd = self.pinned[self.pinned >= 0], self.book.first[self.pinned >= 0] % 2
        if len(states) < ENOUGH_KNOWN:
            return False
        side, in_order = self.front.side[states], abs(np.sign(np.diff(states)).mean()) > 0.85
        return bool(
            in_order and np.count_nonzero(np.diff(side)) > 1 and abs(np.mean(side * (2 * odd - 1))) < 0.6
        )

    @property
    def metres_per_number(self) -> float:
        """Built-up length over the run of the numbers, leaving out the long gaps in each."""
        houses = self.front.along[self.chance >= min(0.5, self.chance.max())]
        numbers = np.minimum(np.diff(self.book.first), 20).sum()
        return float((np.minimum(np.diff(houses), 50).sum() + 10) / (numbers + 1))


def stretches(layout: Layout, book: Book, chance: Array) -> Iterator[Stretch]:
    """Every street that has both addresses and buildings."""
    front, footprints = layout.frontages, layout.footprints
    walls = footprints.adjacency()
    known = known_frontages(front, book)
    chance = np.where(known, 0.99, chance).astype(np.float32)
    kept = (chance > _PLAUSIBLE) & (rank_within(front.street, -chance - known) < MOST_FRONTAGES)
    for street in np.unique(book.street).tolist():
        whole, addresses = span(front.street, street), span(book.street, street)
        states = whole.start + np.flatnonzero(kept[whole])
        if not len(states):
            continue
        buildings = front.building[states]
        state_of = {UNKNOWN: UNKNOWN} | {building: state for state, building in enumerate(buildings.tolist())}
        yield Stretch(
            street,
            states,
            addresses,
            front[states],
            book[addresses],
            chance[states],
            footprints.area[buildings],
            footprints.traits[buildings],
            np.array(walls[buildings][:, buildings].nonzero()),
            np.array([state_of.get(building, ELSEWHERE) for building in book.known[addresses].tolist()]),
        )
