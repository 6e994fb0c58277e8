"""Where the located addresses are, as far as a building's id or a rough point tells.

A point may lie on its building, some metres off its middle, or at the kerb in front of it. How often each
happens is fitted to the place's own points by expectation-maximisation.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, leftward, norm
from cspc.models.maps.book import UNKNOWN, Book
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.town import Array

_NEAREST = 10  # buildings that a point may stand for
_OFF_CENTRE = (1.0, 3.0, 6.0, 12.0, 25.0)  # standard deviations, in metres
_OFF_KERB = (2.5, 7.0)
_ANYWHERE = 1e-7  # the density, by square metre, of a point that has nothing to do with the buildings near it
_WRONG_ID, _WRONG_POINT = 0.01, 0.04  # how often each is plain wrong


@dataclass(frozen=True)
class Locations:
    """Parallel arrays with an item for each address."""

    buildings: Array  # a few for each, the likeliest first; UNKNOWN if it is not located
    likelihood: Array  # of each of those; they add up to 1
    error_rate: Array  # the chance that the location is plain wrong; 1 if there is none

    @classmethod
    def of(cls, layout: Layout, book: Book) -> "Locations":
        buildings, likelihood = np.full((len(book), _NEAREST), UNKNOWN), np.zeros((len(book), _NEAREST))
        given = book.known != UNKNOWN
        buildings[:, 0], likelihood[:, 0] = book.known, given
        seen = np.isfinite(book.point[:, 0]) & ~given
        if seen.any():
            buildings[seen], likelihood[seen] = _near_points(layout, book[seen])
        return cls(
            buildings, likelihood, np.select([given, buildings[:, 0] >= 0], [_WRONG_ID, _WRONG_POINT], 1)
        )

    @property
    def located(self) -> Array:
        return np.asarray(self.buildings[:, 0] != UNKNOWN)

    def __getitem__(self, which: slice | Array) -> "Locations":
        return Locations(*(column[which] for column in vars(self).values()))


def _near_points(layout: Layout, book: Book) -> tuple[Array, Array]:
    footprints = layout.footprints
    buildings = _nearest_buildings(layout, book.point)
    frontage = layout.frontages.find(book.street[:, None], buildings)
    # Before any point is seen: an address is seldom on a shed, and hardly ever on a building off its street.
    prior = np.where(frontage >= 0, 1, 0.02) * np.minimum(footprints.area[buildings] / 60, 1) ** 2
    prior *= buildings >= 0
    densities = _densities(layout, book.point, buildings, frontage) * prior
    shares = np.full(len(densities), 1 / len(densities))
    totals = densities.sum(axis=2).T
    for _ in range(20):
        responsibility = totals * shares / (totals @ shares + _ANYWHERE)[:, None]
        shares = (responsibility.sum(axis=0) + 0.05) / (responsibility.sum() + 0.05 * len(shares))
    likelihood = np.tensordot(shares, densities, 1)
    total = likelihood.sum(axis=1, keepdims=True)
    order = np.argsort(-likelihood, axis=1, kind="stable")
    buildings, likelihood = (np.take_along_axis(table, order, axis=1) for table in (buildings, likelihood))
    usable = total > _ANYWHERE
    return np.where(usable, buildings, UNKNOWN), usable * likelihood / np.maximum(total, _ANYWHERE)


def _nearest_buildings(layout: Layout, points: Array) -> Array:
    footprints = layout.footprints
    buildings = cKDTree(footprints.centre).query(points, _NEAREST)[1]
    buildings[buildings == len(footprints.area)] = UNKNOWN
    # The middle of a large building may be far from a point that is on it.
    closest = shapely.STRtree(footprints.shapes).nearest(shapely.points(points))
    missed = (buildings != closest[:, None]).all(axis=1)
    buildings[missed, -1] = closest[missed]
    return np.asarray(buildings)


def _densities(layout: Layout, points: Array, buildings: Array, frontage: Array) -> Array:
    """By kind of error, point and building: the density of the point if the address is on that building."""
    footprints, front = layout.footprints, layout.frontages
    shapes, area = footprints.shapes[buildings], footprints.area[buildings]
    outside = shapely.distance(shapes, shapely.points(points)[:, None])
    off_centre = norm(points[:, None] - footprints.centre[buildings])
    densities = [
        _normal(outside, spread)
        / _normal(np.zeros(1), spread)
        / (area + 5 * spread * np.sqrt(area) + 6 * spread**2)
        for spread in (0.2, 4.0)
    ]
    densities += [_normal(off_centre, spread) * _normal(np.zeros(1), spread) for spread in _OFF_CENTRE]
    if len(front):
        away, outward = points[:, None] - front.kerb[frontage], front.outward[frontage]
        out, aside = dot(away, outward), dot(away, leftward(outward))
        depth = front.setback[frontage] + 2
        in_front = _normal(out - out.clip(1, depth), 1.5) * 3.8 / (depth + 3) * (frontage >= 0)
        densities += [in_front * _normal(aside, np.hypot(s, front.width[frontage] / 5)) for s in _OFF_KERB]
    return np.array(densities)


def _normal(values: Array, spread: Array | float) -> Array:
    return np.asarray(np.exp(-0.5 * (values / spread) ** 2) / (np.sqrt(2 * np.pi) * spread))
