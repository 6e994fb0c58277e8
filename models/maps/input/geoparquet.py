"""Read GeoParquet, for which GDAL as it is usually installed has no driver."""

import json
from typing import Any

import numpy as np
import shapely

from cspc.compiler.errors import InputError
from cspc.models.maps.input.datasets import Dataset
from cspc.models.maps.input.features import Features, checked
from cspc.models.maps.town import WGS84


def read_geoparquet(dataset: Dataset) -> Features:
    import pyarrow
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(dataset.path).read()
        geo = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
        name = geo.get("primary_column", "geometry")
        about, fields, shapes = geo.get("columns", {}).get(name, {}), table.to_pydict(), None
        if (kind := about.get("encoding", "WKB")).upper() != "WKB":  # GeoArrow's, named for its geometry type
            found = (
                one and shapely.geometry.shape({"type": kind, "coordinates": _nested(one)})
                for one in fields.pop(name)
            )
            shapes = np.array([shape or None for shape in found], object)
        elif any(isinstance(value, bytes) for value in fields.get(name, ())):
            shapes = shapely.from_wkb(fields.pop(name), on_invalid="fix")
    except (
        pyarrow.ArrowException,
        shapely.errors.ShapelyError,
        OSError,
        ValueError,
        LookupError,
        AttributeError,
        TypeError,
    ) as error:
        raise InputError(f"cannot read it as Parquet: {error}", dataset.file) from None
    crs = about.get("crs", WGS84)
    return checked(
        dataset.file, json.dumps(crs) if isinstance(crs, dict) else crs, shapes, fields, range(len(table))
    )


def _nested(coordinates: Any) -> Any:
    """GeoArrow's coordinates as GeoJSON's."""
    if isinstance(coordinates, dict):
        return coordinates["x"], coordinates["y"]
    return list(map(_nested, coordinates))
