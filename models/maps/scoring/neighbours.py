"""What placed addresses say about a frontage: from across its street, parallel streets and round a corner."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, leftward, norm, squash, unit
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Frontages
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.town import Array

_SURE = 0.55
_LEVEL = 30.0  # metres; an address that may be one house out still tells how far the numbers have come
_ABREAST = 12.0  # metres by which the numbers of one side may lag behind the other's
_OPPOSITE_REACH = 40.0  # metres along the street
_PARALLEL_REACH = 1500.0  # metres across streets
_ACROSS_DISCOUNT = 15  # so many metres across a grid matter as little as one along it
_VOTERS = 5


def settled(front: Frontages, frontages: Array, chances: Array) -> Array:
    """By address: whether it is likely to be about level with its best candidate."""
    along = front.along[frontages]
    return np.asarray((chances * (np.abs(along - along[:, :1]) < _LEVEL)).sum(axis=1) > _SURE)


def with_neighbours(
    streets: list[StreetData], front: Frontages, book: Book, frontages: Array, chances: Array
) -> list[StreetData]:
    """`frontages` and `chances` are by address and candidate, the likeliest first."""
    if not streets:
        return []
    along, sure = front.along[frontages], settled(front, frontages, chances)
    by_parity = [
        np.bincount(frontages[own].ravel(), chances[own].ravel(), len(front)).clip(max=1)
        for own in (book.first % 2 == 0, book.first % 2 == 1)
    ]
    load = np.add(*by_parity).clip(max=1)
    claims = np.bincount(front.building, load)[front.building] - load
    voters = np.flatnonzero(sure & (book.first >= 100))  # low numbers agree by chance
    grid = _Grid(front[frontages[voters, 0]], book.first[voters])
    told, agreeing, checked, lags = [], 0, 0, []
    for street in streets:
        own = street.addresses.start + np.flatnonzero(sure[street.addresses])
        parallel, doubt = grid.numbers_at(street)
        states = np.searchsorted(street.frontages, frontages[own, 0]).clip(max=len(parallel) - 1)
        foretold = parallel[states]
        agreeing += np.sum(np.abs(foretold - book.first[own]) < 70)
        checked += np.isfinite(foretold).sum()
        neighbours = {"claims": claims[street.frontages], "parallel": parallel, "parallel doubt": doubt}
        for parity, name in enumerate(("even", "odd")):
            chain = own[book.first[own] % 2 == parity]
            neighbours[name] = _numbers_reached(street.front.along, along[chain, 0], book.first[chain])
            neighbours[f"{name} claims"] = by_parity[parity][street.frontages]
        opposite = np.where(book.first[own] % 2, neighbours["even"][states], neighbours["odd"][states])
        lags.append(np.abs(opposite - book.first[own]) * street.spacing)
        told.append(neighbours)
    lag = np.concatenate(lags)
    context = {
        "place grid": float(agreeing / (checked + 10)),
        "place sides keep level": float((lag < _ABREAST).sum() / (np.isfinite(lag).sum() + 10)),
    }
    return [replace(s, neighbours=found, context=s.context | context) for s, found in zip(streets, told)]


def _numbers_reached(along: Array, placed_along: Array, numbers: Array) -> Array:
    """The number that one side has reached at each of `along`, or NaN if none of its addresses is near."""
    if len(numbers) < 2:
        return np.full(len(along), np.nan)
    order = np.argsort(placed_along, kind="stable")
    near = cKDTree(placed_along[:, None]).query(along[:, None])[0] < _OPPOSITE_REACH
    return np.where(near, np.interp(along, placed_along[order], numbers[order]), np.nan)


class _Grid:
    """In a town numbered on a grid, addresses that are level on parallel streets have like numbers."""

    def __init__(self, placed: Frontages, numbers: Array) -> None:
        self._placed, self._numbers = placed, numbers

    def numbers_at(self, street: StreetData) -> tuple[Array, Array]:
        """By state: the median number of the nearest such addresses, or NaN, and how much to doubt it."""
        front, placed = street.front, self._placed
        heading = unit(front.tangent.sum(axis=0))
        reach = _PARALLEL_REACH + np.ptp(front.along) / 2
        parallel = (np.abs(dot(placed.tangent, heading)) > 0.95) & (placed.street != street.index)
        parallel &= norm(placed.centre - front.centre.mean(axis=0)) < reach
        if not parallel.any():
            return np.full(len(front), np.nan), np.full(len(front), 5.0)
        frame = np.column_stack([heading, leftward(heading) / _ACROSS_DISCOUNT])
        ranks = list(range(1, min(_VOTERS, parallel.sum()) + 1))
        gaps, found = cKDTree(placed.centre[parallel] @ frame).query(front.centre @ frame, ranks)
        votes = self._numbers[parallel][found]
        # Where voters are few, the nearest knows better than the median.
        numbers = np.where(gaps[:, -1] < 60, np.median(votes, axis=1), votes[:, 0])
        doubt = squash(np.median(np.abs(votes - numbers[:, None]), axis=1) + gaps[:, 0], 15)
        return np.where(gaps[:, 0] < 120, numbers, np.nan), doubt.clip(max=5)
