"""Put a layer of buildings and a layer of streets together as one town, measured in metres."""

import numpy as np
import shapely
from pyproj.exceptions import ProjError

from cspc.compiler.errors import InputError
from cspc.models.maps.arrays import norm
from cspc.models.maps.input.layers import Layer
from cspc.models.maps.input.names import name_key
from cspc.models.maps.input.ranges import ranges_along
from cspc.models.maps.layout.frontages import REACH
from cspc.models.maps.town import WGS84, Array, Street, Town, reproject, road_rank


def assemble(buildings: Layer, streets: Layer) -> Town:
    source = buildings.crs or streets.crs
    try:
        local = _local_projection(buildings, source)
        footprints, lines = (_in_metres(layer, layer.crs or source, local) for layer in (buildings, streets))
    except ProjError as error:
        raise InputError(f"cannot convert its coordinate system: {error}", buildings.file) from None
    invalid = ~shapely.is_valid(footprints)
    footprints[invalid] = shapely.convex_hull(footprints[invalid])
    named = _gather_streets(lines, streets)
    if not named:
        raise InputError("none of its lines has both a name and a length", streets.file)
    roads = np.array([shapely.MultiLineString(street.pieces) for street in named])
    if not shapely.STRtree(roads).query(footprints[:: len(footprints) // 500 + 1], "dwithin", REACH / 2).size:
        cause = f"no street comes near a building of {buildings.file}; check both files' coordinate systems"
        raise InputError(cause, streets.file)
    return Town(buildings.labels, footprints, named, local, source)


def _local_projection(buildings: Layer, source: str | None) -> str | None:
    if source is None:
        return None
    middle = np.median(shapely.get_coordinates(buildings.shapes), axis=0)
    lon, lat = reproject(middle[None], source, WGS84)[0]
    return f"+proj=tmerc +lat_0={lat:.2f} +lon_0={lon:.2f} +datum=WGS84 +units=m"


def _in_metres(layer: Layer, source: str | None, local: str | None) -> Array:
    def convert(points: Array) -> Array:
        points = reproject(points, source, local)
        if not np.isfinite(points).all():
            raise InputError("some of its coordinates lie outside its coordinate system", layer.file)
        return points.round(3)  # so that the same map in another system gives the same result

    return np.asarray(shapely.transform(layer.shapes, convert))


def _gather_streets(lines: Array, layer: Layer) -> list[Street]:
    streets: dict[str, Street] = {}
    parts, owners = shapely.get_parts(lines, return_index=True)
    for part, owner in zip(parts, owners.tolist()):
        vertices, name = shapely.get_coordinates(part), layer.labels[owner]
        if (key := name_key(name)) and norm(np.diff(vertices, axis=0)).sum() > 0.1:
            street = streets.setdefault(key, Street(name, [], []))
            street.pieces.append(vertices)
            street.ranks.append(road_rank(layer.classes[owner]))
    for owner, spans in layer.spans.items():
        if (key := name_key(layer.labels[owner])) in streets:
            streets[key].ranges.extend(ranges_along(lines[owner], spans))
    return [streets[key] for key in sorted(streets)]
