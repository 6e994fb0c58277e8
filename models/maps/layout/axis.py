"""One line through a street that comes in pieces, branches, loops or has two carriageways.

The street becomes a graph of closely spaced points. Points near each other are linked, which fuses
carriageways, and gaps are bridged. The axis is the graph's longest shortest path, carried on round any loop.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, leftward, norm, unit
from cspc.models.maps.town import FOOTPATH, Array, Street

SPACING = 5.0  # metres between points
_MOST_POINTS = 20_000  # on one piece, so that a stray vertex on another continent costs little
_FUSE = 28.0  # lines closer than this are carriageways of one road
_HOP_COST = 3.0  # leaving the drawn line costs this much more than following it


@dataclass(frozen=True)
class Trace:
    """Closely spaced points on lines, with the direction of the line at each."""

    points: Array
    tangents: Array
    along: Array
    piece: Array

    @classmethod
    def of(cls, pieces: list[Array], spacing: float = SPACING) -> "Trace":
        parts = []
        for index, vertices in enumerate(pieces):
            reach = np.concatenate([[0], np.cumsum(norm(np.diff(vertices, axis=0)))])
            count = min(int(reach[-1] / spacing) + 2, _MOST_POINTS)
            along = np.arange(count) * (reach[-1] / (count - 1))
            points = np.array([np.interp(along, reach, column) for column in vertices.T]).T
            ahead = np.concatenate([points[1:], points[-1:]]) - np.concatenate([points[:1], points[:-1]])
            parts.append((points, ahead, along, np.full(count, index)))
        points, ahead, along, piece = map(np.concatenate, zip(*parts))
        return cls(points, unit(ahead), along, piece)

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points)

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point: metres along the line, metres to its left, and the line's direction there."""
        nearest = self.tree.query(points)[1]
        tangents, away = self.tangents[nearest], points - self.points[nearest]
        return self.along[nearest] + dot(away, tangents), dot(away, leftward(tangents)), tangents


def find_axis(street: Street) -> Trace:
    """The main line of the street, from its more westerly end, however its pieces were drawn."""
    roads = [piece for piece, rank in zip(street.pieces, street.ranks) if rank > FOOTPATH]
    whole = _length(street.pieces)
    trace = Trace.of(roads if _length(roads) > whole / 2 else street.pieces, 2 * SPACING)
    graph = _link(trace)
    both_ways = graph.tocsr()
    start = int(dijkstra(both_ways, indices=int(trace.points[:, 0].argmin())).argmax())
    path = _longest_from(both_ways, start)
    for _ in range(2):
        path = _round_loop(trace.points, graph, path)[::-1]
    line = trace.points[path] if len(path) > 1 else trace.points[:2]
    line = _smooth(line if line[0, 0] <= line[-1, 0] else line[::-1])
    return Trace.of([line])


def _length(pieces: list[Array]) -> float:
    return sum(float(norm(np.diff(piece, axis=0)).sum()) for piece in pieces)


def _link(trace: Trace) -> coo_array:
    points, count = trace.points, len(trace.points)
    drawn = np.flatnonzero(np.diff(trace.piece) == 0)
    hops = cKDTree(points).query_pairs(_FUSE, output_type="ndarray")
    pairs = np.column_stack(np.divmod(np.union1d(drawn * count + drawn + 1, hops @ [count, 1]), count))
    part = np.zeros(count)
    if trace.piece[-1]:
        part = connected_components(
            coo_array((np.ones(len(pairs)), pairs.T), (count, count)), directed=False
        )[1]
    joined = part == part[0]
    while not joined.all():
        inside, outside = np.flatnonzero(joined), np.flatnonzero(~joined)
        gaps, nearest = cKDTree(points[inside]).query(points[outside])
        pairs = np.vstack([pairs, [inside[nearest[gaps.argmin()]], outside[gaps.argmin()]]])
        joined |= part == part[outside[gaps.argmin()]]
    one, other = pairs.T
    on_line = (other == one + 1) & (trace.piece[one] == trace.piece[other])
    cost = norm(points[one] - points[other]) * np.where(on_line, 1, _HOP_COST) + 1e-6
    return coo_array((np.tile(cost, 2), (np.r_[one, other], np.r_[other, one])), (count, count))


def _longest_from(graph: csr_array, start: int) -> list[int]:
    distance, previous = dijkstra(graph, indices=start, return_predecessors=True)
    path = [int(np.where(np.isfinite(distance), distance, -1).argmax())]
    while path[-1] != start:
        path.append(int(previous[path[-1]]))
    return path[::-1]


def _round_loop(points: Array, graph: coo_array, path: list[int]) -> list[int]:
    """Carry the path on from its end, through whatever it has not yet come near."""
    free = cKDTree(points[path]).query(points)[0] > _FUSE
    if free.sum() < 5:
        return path
    free |= norm(points - points[path[-1]]) < 1.5 * _FUSE
    free[path[:-1]] = False
    kept = free[graph.row] & free[graph.col]
    onward = _longest_from(
        csr_array((graph.data[kept], (graph.row[kept], graph.col[kept])), graph.shape), path[-1]
    )
    return path + onward[1:] if len(onward) > 8 else path


def _smooth(line: Array) -> Array:
    """Take out the jogs where the path hops between pieces."""
    line = line.copy()
    for _ in range(2):
        line[1:-1] = (line[:-2] + line[1:-1] + line[2:]) / 3
    return line
