"""Gather a map's lines into streets. Lines of one name are one street, unless they lie far apart."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cspc.models.maps.input.locality import Locality
from cspc.models.maps.input.spelling import name_key, spelling
from cspc.models.maps.town import AddressRange, Array, Street

# Gaps in metres. A street is broken by a junction, a park or a railway, or leaves the map and comes back.
_JUNCTION, _BLOCK, _ALWAYS, _LONG, _IN_LINE = 40, 120, 700, 2000, 5000
_ALIGNED, _ON_A_GRID = np.cos(np.radians([12, 45]))  # a grid may bend


class Segment(NamedTuple):
    name: str
    line: shapely.LineString
    rank: int
    other_names: tuple[str, ...] = ()
    localities: tuple[Locality, ...] = ()
    ranges: tuple[AddressRange, ...] = ()


@dataclass(frozen=True)
class MappedStreet(Street):
    """A street, with what else the map says that helps to find it."""

    other_names: list[str] = field(default_factory=list)
    localities: list[Locality] = field(default_factory=list)


def gather(segments: list[Segment], repeated: Collection[str] = ()) -> list[MappedStreet]:
    """`repeated` has the keys of names that are known to stand for several streets, however close."""
    by_name = defaultdict(list)
    for segment in segments:
        by_name[name_key(segment.name)].append(segment)
    return [
        _street([segment for segment, owner in zip(group, owners) if owner == street])
        for key, group in sorted(by_name.items())
        for owners in [_owners(group, key in repeated)]
        for street in np.unique(owners)
    ]


def outline(street: Street) -> shapely.MultiLineString:
    return shapely.MultiLineString(street.pieces)


def _street(segments: list[Segment]) -> MappedStreet:
    once = {segment.line.wkb: segment for segment in segments}.values()  # TIGER repeats a line for each range
    return MappedStreet(
        name=segments[0].name,
        pieces=[shapely.get_coordinates(segment.line) for segment in once],
        ranks=[segment.rank for segment in once],
        ranges=[found for segment in segments for found in segment.ranges],
        other_names=sorted({n for s in segments for n in (s.name, *s.other_names)} - {segments[0].name}),
        localities=sorted({locality for segment in segments for locality in segment.localities}),
    )


def _owners(segments: list[Segment], repeated: bool) -> Array:
    """A number for each segment, shared by those of one street."""
    if len(segments) == 1:
        return np.zeros(1, int)
    lines = np.array([segment.line for segment in segments])
    links = shapely.STRtree(lines).query(lines, "dwithin", _JUNCTION)
    run = _components(links.T.tolist(), len(lines))
    runs = [shapely.multilinestrings(lines[run == index]) for index in range(run.max() + 1)]
    members = [[s for s, own in zip(segments, run) if own == index] for index in range(len(runs))]
    spellings = [{spelling(segment.name) for segment in own} for own in members]
    towns = [{locality.town for s in own for locality in s.localities} - {""} for own in members]
    numbered = any(map(str.isdigit, name_key(segments[0].name)))
    joins = [
        (a, b)
        for a, b in combinations(range(len(runs)), 2)
        if spellings[a] & spellings[b]
        and _continues(
            runs[a], runs[b], repeated or bool(towns[a] and towns[b] and not towns[a] & towns[b]), numbered
        )
    ]
    return _components(joins, len(runs))[run]


def _components(links: list[tuple[int, int]], count: int) -> Array:
    ends = np.array(links, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), tuple(ends)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def _continues(one: shapely.Geometry, other: shapely.Geometry, doubtful: bool, numbered: bool) -> bool:
    """A `numbered` street is a line of a grid, which keeps its name across any gap."""
    gap, length = one.distance(other), one.length + other.length
    if doubtful:
        return bool(gap <= _BLOCK)
    if gap <= max(_ALWAYS, min(length, _LONG)):
        return True
    if gap > (_IN_LINE if numbered else min(5 * length, _IN_LINE)):
        return False
    across = np.diff(shapely.get_coordinates(shapely.shortest_line(one, other)), axis=0)[0] / gap
    return all(abs(_heading(run) @ across) > (_ON_A_GRID if numbered else _ALIGNED) for run in (one, other))


def _heading(run: shapely.Geometry) -> Array:
    points = shapely.get_coordinates(run)
    return np.asarray(np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0])
