"""What to do next: which doors to go and read, and which buildings seem to lack an address."""

from typing import NamedTuple

import numpy as np

from cspc.models.maps.arrays import group_sum, rank_within, span
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring.candidates import Candidates
from cspc.models.maps.town import Array

_HOPS = 12
_FILLED_PER_VACANT = 2  # buildings, where the list can be taken to aim at all of them


class Visit(NamedTuple):
    building: int
    street: int
    gain: float  # how many more addresses are expected to come out right


class Lack(NamedTuple):
    """A building that seems to need an address. The range is None where no neighbour has a number."""

    building: int
    street: int
    numbers: tuple[int, int] | None


def best_visits(candidates: Candidates, chances: Array, count: int) -> list[Visit]:
    """The doors with the highest value of information (Howard), one to a street."""
    gain = chances.sum(axis=1) - chances.max(axis=1)
    for other, given in zip((candidates.previous, candidates.following), candidates.conditionals):
        rows = np.flatnonzero((other >= 0) & (gain > 0.05))
        reached, joint = rows, chances[rows, :, None] * np.eye(chances.shape[1], dtype=np.float32)
        for _ in range(_HOPS):
            joint = joint @ given[reached]
            gain[rows] += joint.max(axis=2).sum(axis=1) - joint.sum(axis=1).max(axis=1)
            going = other[other[reached]] >= 0
            rows, reached, joint = rows[going], other[reached][going], joint[going]
    building = candidates.buildings[np.arange(len(gain)), chances.argmax(axis=1)]
    gain *= np.minimum(candidates.loads(chances)[building], 1)  # a door with no number on it tells little
    leaders = np.flatnonzero((rank_within(candidates.book.street, -gain) == 0) & (gain > 0.2))
    visits: dict[int, Visit] = {}
    for address in leaders[np.argsort(-gain[leaders], kind="stable")]:
        visit = Visit(int(building[address]), int(candidates.book.street[address]), float(gain[address]))
        visits.setdefault(visit.building, visit)
    return list(visits.values())[:count]


def lacking(candidates: Candidates, chances: Array, placed: Array) -> list[Lack]:
    """The buildings that look addressed, but that the placement leaves empty."""
    front, book = candidates.inference.layout.frontages, candidates.book
    likeliest_street = rank_within(front.building, -candidates.chance) == 0
    vacant = ~np.isin(front.building, placed) & (candidates.loads(chances)[front.building] < 0.7)
    wanting = np.flatnonzero(
        likeliest_street & vacant & (group_sum(front.building, candidates.inference.prior.chance) > 0.65)
    )
    wanting = wanting[_covered(front.street[wanting], book.street, placed)]
    chosen = (candidates.buildings == placed[:, None]) & candidates.valid
    homes = np.where(
        chosen.any(axis=1), candidates.frontages[np.arange(len(book)), chosen.argmax(axis=1)], -1
    )
    found = []
    for frontage in wanting.tolist():
        own = span(book.street, front.street[frontage])
        beside = own.start + np.flatnonzero(
            (homes[own] >= 0) & (front.side[homes[own]] == front.side[frontage])
        )
        lead = front.along[homes[beside]] - front.along[frontage]
        numbers = _between(book.first[beside], lead, candidates.inference.context.spacing)
        found.append(Lack(int(front.building[frontage]), int(front.street[frontage]), numbers))
    return found


def _covered(vacant: Array, listed: Array, placed: Array) -> Array:
    """Which vacant buildings, given by their streets, stand out. Beside a mere sample none does."""
    streets = np.unique(np.column_stack([listed, placed])[placed != UNKNOWN], axis=0)[:, 0]
    size = max(vacant.max(initial=0), streets.max(initial=0)) + 1
    filled, empty = np.bincount(streets, minlength=size), np.bincount(vacant, minlength=size)
    whole_town = filled.sum() >= _FILLED_PER_VACANT * empty.sum()
    return np.asarray(whole_town | (filled >= _FILLED_PER_VACANT * empty)[vacant])


def _between(numbers: Array, lead: Array, metres_per_number: float) -> tuple[int, int] | None:
    """The numbers that fit at a point, given those on its side and how far ahead of it each stands."""
    if not len(numbers):
        return None
    stride = 2 if abs(np.mean(numbers % 2) - 0.5) > 0.3 else 1
    nearest = int(np.abs(lead).argmin())
    if lead.min() < 0 < lead.max():
        ends = (numbers[np.where(lead * sign > 0, lead * sign, np.inf).argmin()] for sign in (1, -1))
        low, high = sorted(map(int, ends))
    else:
        room = stride * (2 + int(2 * abs(lead[nearest]) / metres_per_number / stride))
        low = high = int(numbers[nearest])
        low -= room * (low <= np.median(numbers))
        high += room * (high >= np.median(numbers))
        low = max(low, 1 - stride + (low - 1) % stride)
    # With no free number between its neighbours, it would take one of theirs with a suffix.
    return (low + stride, high - stride) if high - low >= 2 * stride else (max(low, 1), high)
