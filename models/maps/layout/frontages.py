"""Frontages: the pairs of a building and a street that it could plausibly take its address from."""

import re
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import shapely
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, leftward, lookup, norm, ranges, rank_within, unit
from cspc.models.maps.layout.axis import Trace, find_axis
from cspc.models.maps.layout.footprints import Footprints, margins, measure_footprints
from cspc.models.maps.layout.kerb import walk_kerbs
from cspc.models.maps.town import FOOTPATH, Array, Street, Town

REACH = 250.0  # metres; a building further than this from a street is not on it
_MOST_STREETS = 5
_DETOUR = 85.0  # a street this much further than the nearest is not plausible
_LONG_OUTLINE, _BESIDE = 150.0, 20.0  # metres round a building, and from it to a street
_JUNCTION = 18.0


@dataclass(frozen=True)
class Frontages:
    """Parallel arrays with an item for each frontage, ordered by street and then along its axis."""

    street: Array
    building: Array
    centre: Array
    along: Array  # metres from the start of the axis
    side: Array  # 1 on the left of the axis, -1 on the right
    tangent: Array  # the direction of the axis
    kerb: Array  # the nearest point of the street, which may be on a branch
    outward: Array  # the direction from there to the building
    ring: Array  # which closed kerb it stands on
    lap: Array  # metres round that kerb
    branch: Array  # metres from the kerb to the axis
    overshoot: Array  # metres past the end of the nearest piece
    rank: Array
    setback: Array
    width: Array
    depth: Array
    block: Array  # how many streets have joined this side so far
    junction: Array  # how many have joined either side
    since: Array  # metres back to the last of those, or to the street's end
    until: Array
    cross_street: Array  # the lower number of the numbered streets that cross before and after it, or NaN

    def __len__(self) -> int:
        return len(self.street)

    def __getitem__(self, which: slice | Array) -> "Frontages":
        return Frontages(*(column[which] for column in vars(self).values()))

    def find(self, street: Array, building: Array) -> Array:
        """The index of the frontage of each building on each street, or -1."""
        keys = (self.building << 32) + self.street
        order = np.argsort(keys)
        return np.asarray(np.append(order, -1)[lookup(keys[order], (building << 32) + street)])


@dataclass(frozen=True)
class Layout:
    """Everything that geometry alone says about a town."""

    streets: list[Street]
    footprints: Footprints
    frontages: Frontages
    axes: list[Trace]
    end_ranks: Array  # (streets, 2): the rank of the biggest road that meets each end, -1 at a dead end
    end_margins: Array  # (streets, 2): metres from each end to the edge of the map
    sight: Array  # (frontages, 3): buildings, their area, and other streets between kerb and building

    def around(self, streets: Array) -> "Layout":
        """With only the frontages of the buildings that may be on these streets. Other indices still hold."""
        front = self.frontages
        kept = np.isin(front.building, front.building[np.isin(front.street, streets)])
        return replace(self, frontages=front[kept], sight=self.sight[kept])


class _Roads:
    """Points on every street of the town, for finding where streets meet."""

    def __init__(self, streets: list[Street]) -> None:
        self.streets = streets
        self.traces = [Trace.of(street.pieces) for street in streets]
        self.points = np.vstack([trace.points for trace in self.traces])
        self.tangents = np.vstack([trace.tangents for trace in self.traces])
        self.street = np.repeat(np.arange(len(streets)), [len(trace.points) for trace in self.traces])
        self.rank = np.concatenate([np.array(s.ranks)[t.piece] for s, t in zip(streets, self.traces)])
        self.numbers = np.array([_number_in(street.name) for street in streets])
        self._tree = cKDTree(self.points)

    def near(self, points: Array, street: int) -> Array:
        """The points of other streets that lie close to any of `points`."""
        found = _within(self._tree, points, _JUNCTION)
        return np.asarray(found[self.street[found] != street])

    def junctions(self, street: int, axis: Trace) -> tuple[Array, Array, Array]:
        """Where other roads leave the axis: metres along it, to which side, and the number in their name."""
        near = self.near(axis.points[::2], street)
        along, offset, tangents = axis.locate(self.points[near])
        across = np.abs(dot(tangents, self.tangents[near])) < 0.85
        leaves = across & (np.abs(offset) > 6) & (self.rank[near] > FOOTPATH)
        return along[leaves], np.sign(offset[leaves]), self.numbers[self.street[near[leaves]]]


def derive_layout(town: Town) -> Layout:
    footprints, roads = measure_footprints(town.footprints), _Roads(town.streets)
    axes = [find_axis(street) for street in town.streets]
    street, building = _plausible_pairs(footprints, roads)
    parts = [_front(s, building[street == s], footprints, roads, axis) for s, axis in enumerate(axes)]
    frontages = Frontages(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))
    frontages = frontages[np.lexsort((frontages.along, frontages.street))]
    end_ranks = [
        [roads.rank[roads.near(axis.points[[end]], s)].max(initial=-1) for end in (0, -1)]
        for s, axis in enumerate(axes)
    ]
    end_margins = margins(footprints.outline, np.array([axis.points[[0, -1]] for axis in axes]))
    sight = _sight(frontages, footprints, town)
    return Layout(town.streets, footprints, frontages, axes, np.array(end_ranks), end_margins, sight)


def _within(tree: cKDTree, points: Array, radius: float) -> Array:
    found = tree.query_ball_point(points, radius, return_sorted=False)
    return np.unique(np.fromiter(chain.from_iterable(found), dtype=np.int64))


def _plausible_pairs(footprints: Footprints, roads: _Roads) -> Array:
    """Two rows: streets, and buildings."""
    tree, found = cKDTree(footprints.centre), []
    for index, trace in enumerate(roads.traces):
        near = _within(tree, trace.points[::20], REACH + 50)
        distance = trace.tree.query(footprints.centre[near], distance_upper_bound=REACH)[0]
        found.append((np.full(len(near), index), near, distance))
    street, building, distance = map(np.concatenate, zip(*found))
    nearest = np.full(len(footprints.area), REACH)
    np.minimum.at(nearest, building, distance)
    close = distance < (nearest + _DETOUR + np.sqrt(footprints.area) / 2)[building]
    street, building, distance = street[close], building[close], distance[close]
    kept = rank_within(building, distance) < _MOST_STREETS
    pairs = np.hstack([[street[kept], building[kept]], _adjoining(footprints, roads.streets)])
    return np.unique(pairs, axis=1)


def _adjoining(footprints: Footprints, streets: list[Street]) -> Array:
    """Pairs of a street and a long building beside it, whose middle may be nearer to many others."""
    long = np.flatnonzero(shapely.length(footprints.shapes) > _LONG_OUTLINE)
    lines = np.array([shapely.MultiLineString(street.pieces) for street in streets])
    street, found = shapely.STRtree(footprints.shapes[long]).query(lines, "dwithin", _BESIDE)
    return np.array([street, long[found]])


def _front(street: int, building: Array, footprints: Footprints, roads: _Roads, axis: Trace) -> Frontages:
    trace, centre = roads.traces[street], footprints.centre[building]
    nearest = trace.tree.query(centre)[1]
    heading = trace.tangents[nearest]
    ahead = dot(centre - trace.points[nearest], heading)
    kerb = trace.points[nearest] + heading * ahead.clip(-3, 3)[:, None]
    along, offset, tangent = axis.locate(centre)
    side = np.where(offset > 0, 1, -1)

    counts = footprints.corner_count[building]
    first_corner = np.cumsum(footprints.corner_count) - footprints.corner_count
    corners = footprints.corners[ranges(first_corner[building], counts)]
    starts, frame = np.cumsum(counts) - counts, np.repeat(heading, counts, axis=0)
    width, depth = (
        np.maximum.reduceat(extent, starts) - np.minimum.reduceat(extent, starts)
        for extent in (dot(corners, frame), dot(corners, leftward(frame)))
    )

    meets, meets_side, meets_number = roads.junctions(street, axis)
    left, right, either = (_merge(meets[which]) for which in (meets_side > 0, meets_side < 0, slice(None)))
    junction = np.searchsorted(either, along)
    bounds = np.concatenate([[0], either, axis.along[-1:]])
    ring, lap = walk_kerbs(roads.streets[street], centre)
    return Frontages(
        street=np.full(len(building), street),
        building=building,
        centre=centre,
        along=along,
        side=side,
        tangent=tangent,
        kerb=kerb,
        outward=unit(centre - kerb),
        ring=ring,
        lap=lap,
        branch=axis.tree.query(kerb)[0],
        overshoot=np.maximum(np.abs(ahead) - 3, 0),
        rank=roads.rank[np.searchsorted(roads.street, street) + nearest],
        setback=np.minimum(np.minimum.reduceat(trace.tree.query(corners)[0], starts), norm(centre - kerb)),
        width=width,
        depth=depth,
        block=np.where(side > 0, np.searchsorted(left, along), np.searchsorted(right, along)),
        junction=junction,
        since=along - bounds[junction],
        until=bounds[junction + 1] - along,
        cross_street=_lower_cross_street(along, meets, meets_number),
    )


def _number_in(name: str) -> float:
    found = re.search(r"\d{1,4}", name)
    return float(found[0]) if found else np.nan


def _lower_cross_street(along: Array, meets: Array, numbers: Array) -> Array:
    order = np.argsort(meets)
    order = order[np.isfinite(numbers[order])]
    padded, after = np.r_[np.nan, numbers[order], np.nan], np.searchsorted(meets[order], along) + 1
    return np.asarray(np.minimum(padded[after - 1], padded[after]))


def _merge(positions: Array) -> Array:
    """One position for each cluster of close ones."""
    positions = np.sort(positions)
    cluster = np.cumsum(np.diff(positions, prepend=positions[:1]) > _JUNCTION)
    return np.asarray(np.bincount(cluster, positions) / np.bincount(cluster))


def _sight(frontages: Frontages, footprints: Footprints, town: Town) -> Array:
    count = len(frontages)
    rays = shapely.linestrings(np.stack([frontages.kerb + frontages.outward, frontages.centre], axis=1))
    ray, blocker = shapely.STRtree(footprints.shapes).query(rays, "intersects")
    other = blocker != frontages.building[ray]
    roads = [
        (index, shapely.linestrings(piece))
        for index, street in enumerate(town.streets)
        for piece, rank in zip(street.pieces, street.ranks)
        if rank > FOOTPATH
    ]
    road, cut = shapely.STRtree(rays).query(np.array([line for _, line in roads], dtype=object), "intersects")
    foreign = np.array([index for index, _ in roads], dtype=int)[road] != frontages.street[cut]
    hidden = [(ray, other), (ray, other * footprints.area[blocker]), (cut, foreign)]
    return np.column_stack([np.bincount(where, weight, count) for where, weight in hidden])
