"""One street with its plausible buildings and its addresses: all that a worker needs to align them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cspc.models.maps import arrays
from cspc.models.maps.arrays import dot, leftward, lookup, span
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Frontages, Layout
from cspc.models.maps.scoring.corners import Corners
from cspc.models.maps.scoring.locations import Locations
from cspc.models.maps.scoring.prior import Prior
from cspc.models.maps.scoring.ranges import Ranges
from cspc.models.maps.scoring.strides import Strides
from cspc.models.maps.town import Array

_LONGEST_GAP = 50.0  # metres between houses that count toward a street's built-up length
_WIDEST_GAP = 40  # and numbers between addresses that count toward its run of numbers


@dataclass(frozen=True)
class StreetData:
    """The states of the street's model are its plausible frontages, in order along the axis."""

    index: int
    addresses: slice  # into the whole book
    book: Book
    frontages: Array  # by state: an index into the layout
    front: Frontages
    chance: Array  # by state: that the building has an address on this street, listed or not
    load: Array  # by state: how many of the listed addresses it is expected to have
    traits: dict[str, Array]  # by state
    walls: Array  # (2, n): the pairs of states that touch
    ranges: Ranges
    locations: Locations
    located_states: Array  # the state of each of `locations.buildings`, or -1
    anchors: Array  # by address: the state that it is taken to be on when others are measured from it, or -1
    end_ranks: Array
    end_margins: Array
    # The rest is what other streets and earlier rounds say.
    spacing: float = 1.0  # metres along the street for a rise of one in the numbers
    spacing_given: bool = False
    context: dict[str, float] = field(default_factory=dict)
    neighbours: dict[str, Array] = field(default_factory=dict)  # by state
    strides: Strides = field(default_factory=Strides)
    corners: Corners = field(default_factory=Corners)

    @property
    def usual_gap(self) -> float:
        """Between numbers of one parity."""
        return float(np.median(gaps)) if len(gaps := same_parity_gaps(self.book)) else 2.0

    @property
    def fill(self) -> float:
        """Addresses listed for each building expected."""
        return float((len(self.book) + 1) / (self.chance.sum() + 1))

    @property
    def listed_spacing(self) -> float:
        """Built-up length over the run of the numbers, leaving out the long gaps in each."""
        likely = self.front[self.chance >= min(0.5, self.chance.max())]
        metres = np.minimum(np.diff(likely.along), _LONGEST_GAP + likely.width[1:]).sum()
        gaps = np.diff(self.book.first)
        numbers = np.minimum(gaps, _WIDEST_GAP + 4 * np.median(gaps)).sum() if len(gaps) else 0
        return float((metres + 10) / (numbers + 2))

    @cached_property
    def aside(self) -> Array:
        """By state: 1 for a house beside the street, down to 0 for one straight ahead of its end."""
        front = self.front
        at_end = (front.overshoot > 0) | (np.minimum(front.since, front.until) < 0)
        return np.where(at_end, np.abs(dot(front.outward, leftward(front.tangent))), 1)

    def mass_before(self, mass: Array | None = None) -> Array:
        """By state: the buildings expected, or another mass, on its side up to its middle."""
        left, mass = self.front.side > 0, self.chance if mass is None else mass
        return np.asarray(np.where(left, np.cumsum(mass * left), np.cumsum(mass * ~left)) - mass / 2)

    def side_mass(self, side: Array, mass: Array | None = None) -> Array:
        mass = self.chance if mass is None else mass
        left = mass[self.front.side > 0].sum()
        return np.asarray(np.where(side > 0, left, mass.sum() - left))


def same_parity_gaps(book: Book) -> Array:
    numbers = np.unique(book.first)
    return np.concatenate([np.diff(numbers[numbers % 2 == parity]) for parity in (0, 1)])


def street_data(
    layout: Layout, book: Book, locations: Locations, prior: Prior, ranges: Ranges, plausible: float
) -> Iterator[StreetData]:
    """Every street that has both addresses and buildings. Its states have a chance of `plausible` or more."""
    front, footprints = layout.frontages, layout.footprints
    walls = footprints.adjacency()
    located = front.find(book.street[:, None], locations.buildings)
    chance = prior.chance.astype(np.float32)
    np.maximum.at(chance, located[located >= 0], 0.99 * locations.likelihood[located >= 0] ** 2)
    load = prior.load.astype(np.float32)
    np.maximum.at(load, located[located >= 0], locations.likelihood[located >= 0] ** 2)
    for index in np.unique(book.street).tolist():
        whole, addresses = span(front.street, index), span(book.street, index)
        if whole.start == whole.stop:
            continue
        states = whole.start + np.flatnonzero(chance[whole] >= min(plausible, chance[whole].max()))
        buildings, located_states = front.building[states], lookup(states, located[addresses])
        yield StreetData(
            index=index,
            addresses=addresses,
            book=book[addresses],
            frontages=states,
            front=front[states],
            chance=chance[states],
            load=load[states],
            traits={name: values[buildings] for name, values in footprints.traits.items()},
            walls=_walls_among(buildings, walls),
            ranges=ranges[states],
            locations=locations[addresses],
            located_states=located_states,
            anchors=located_states[:, 0],
            end_ranks=layout.end_ranks[index],
            end_margins=layout.end_margins[index],
        )


def _walls_among(buildings: Array, walls: csr_array) -> Array:
    """The pairs of indices into `buildings` that touch. Slicing the matrix would take far longer."""
    starts, order = walls.indptr[buildings], np.argsort(buildings)
    counts = walls.indptr[buildings + 1] - starts
    others = lookup(buildings[order], walls.indices[arrays.ranges(starts, counts)])
    return np.array([np.repeat(np.arange(len(buildings)), counts), order[others]])[:, others >= 0]
