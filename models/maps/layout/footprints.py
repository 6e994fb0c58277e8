"""What a footprint and its neighbours say about a building, whatever street it is on."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import norm, squash
from cspc.models.maps.town import Array

_WALL = 0.4  # footprints closer than this, in metres, share a wall
_NEIGHBOURS = 8
_INTERIOR = 150.0  # metres from the edge of the map, beyond which it makes no difference


@dataclass(frozen=True)
class Footprints:
    """Parallel arrays with an item for each building."""

    shapes: Array
    centre: Array
    area: Array
    grain: Array  # the direction of the walls, as a complex number that turns four times as fast
    traits: dict[str, Array]  # size, shape and surroundings, as the networks take them
    walls: Array  # (2, n): pairs of buildings that touch, both ways round
    corners: Array  # every building's vertices, one building after another
    corner_count: Array
    outline: shapely.Polygon  # the convex hull of them all, which stands for the edge of the map

    def adjacency(self) -> csr_array:
        return csr_array((np.ones(self.walls.shape[1]), tuple(self.walls)), (len(self.area),) * 2)


def measure_footprints(geometries: Array) -> Footprints:
    centre = shapely.get_coordinates(shapely.centroid(geometries))
    count = len(centre)
    gaps, near = cKDTree(centre).query(centre, list(range(2, _NEIGHBOURS + 2)), distance_upper_bound=300)
    gaps, near = np.minimum(gaps, 300), np.where(near < count, near, np.arange(count)[:, None])
    # A building that is only a point gets a plain house, no bigger than the room it has.
    shapes, bare = geometries.copy(), shapely.area(geometries) < 0.01
    radius = np.clip(0.4 * gaps[bare, 0], 3.5, 5.5)
    shapes[bare] = shapely.box(*(centre[bare].T - radius), *(centre[bare].T + radius))
    area, perimeter = shapely.area(shapes), shapely.length(shapes)
    corners, owner = shapely.get_coordinates(shapes, return_index=True)
    grain = _grain(corners, owner) * ~bare
    walls = shapely.STRtree(shapes).query(shapes, "dwithin", _WALL)
    walls = walls[:, walls[0] != walls[1]]
    size = np.log(area)
    biggest_attached = np.zeros(count)
    np.maximum.at(biggest_attached, walls[0], size[walls[1]])
    outline = shapely.linestrings(corners).convex_hull
    traits = {
        "size": size,
        "size in place": size - np.median(size[area >= min(40, area.max())]),
        "size among neighbours": size - np.median(size[near], axis=1),
        "size beside nearest": size - size[near[:, 0]],
        "size beside biggest near": size - size[near[:, :3]].max(axis=1),
        "size beside attached": np.where(biggest_attached > 0, size - biggest_attached, 0),
        "unlike neighbours": np.log(0.02 + np.abs(size[near[:, :4]] - size[:, None]).min(axis=1)),
        "slenderness": np.log(perimeter / np.sqrt(area)),
        "squareness": np.abs(grain),
        "attached buildings": np.minimum(np.bincount(walls[0], minlength=count), 4),
        "attached houses": np.bincount(walls[0], area[walls[1]] > 45, count).clip(max=3),
        "metres to nearest": np.log1p(gaps[:, 0]),
        "metres to eighth nearest": np.log1p(gaps[:, -1]),
        "metres to bigger": np.log1p(np.where(size[near] > size[:, None] + 0.4, gaps, 80).min(axis=1)),
        "margin": squash(margins(outline, centre), 30),
    }
    return Footprints(shapes, centre, area, grain, traits, walls, corners, np.bincount(owner), outline)


def margins(outline: shapely.Polygon, points: Array) -> Array:
    """Metres from each point to the edge of the map, as far as they matter; negative outside it."""
    metres = shapely.distance(outline.exterior, shapely.points(points)).clip(max=_INTERIOR)
    return np.asarray(metres * np.where(shapely.contains_xy(outline, points), 1, -1))


def _grain(corners: Array, owner: Array) -> Array:
    sides = np.diff(corners, axis=0)
    length = norm(sides) * (owner[1:] == owner[:-1])
    angle = 4 * np.arctan2(sides[:, 1], sides[:, 0])
    cosine, sine = (np.bincount(owner[1:], length * wave(angle)) for wave in (np.cos, np.sin))
    return np.asarray((cosine + 1j * sine) / np.bincount(owner[1:], length))
