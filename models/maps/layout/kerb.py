"""The way round a street on foot, in and out of every branch, which is how numbers often go."""

import numpy as np
import shapely

from cspc.models.maps.layout.axis import Trace
from cspc.models.maps.town import Array, Street

_HALF_WIDTH = 5.0


def walk_kerbs(street: Street, points: Array) -> tuple[Array, Array]:
    """For each point: which closed kerb is nearest, and the metres round it with the houses on the left."""
    lines = shapely.MultiLineString(street.pieces)
    outline = shapely.normalize(
        lines.buffer(_HALF_WIDTH, quad_segs=2)
    )  # shells clockwise, holes the other way
    rings = shapely.get_rings(shapely.get_parts(outline))
    trace = Trace.of([shapely.get_coordinates(ring) for ring in rings], 2.5)
    nearest = trace.tree.query(points)[1]
    return np.asarray(trace.piece[nearest]), trace.locate(points)[0]
