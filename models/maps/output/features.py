"""A feature for each building, as GeoJSON or GeoPackage."""

import warnings
from pathlib import Path

import numpy as np
import shapely

from cspc.compiler.errors import InputError
from cspc.compiler.formats.output import replacing
from cspc.models.maps.identify import Result
from cspc.models.maps.output.records import Building, Outcome, buildings
from cspc.models.maps.town import WGS84, reproject

_NUMERIC = {"confidence": np.float64, "visit": np.int32}


def write_features(path: Path, result: Result, rows: list[Outcome]) -> None:
    """GeoJSON is in degrees, as its standard asks. A GeoPackage keeps the system of the buildings' file."""
    from pyogrio import errors, raw

    town, package = result.problem.town, path.suffix.lower() == ".gpkg"
    crs = town.source_crs if package else town.crs and WGS84
    shapes = shapely.transform(town.footprints, lambda points: reproject(points, town.crs, crs))
    kinds = {shape.geom_type.removeprefix("Multi") for shape in shapes}
    kind = "MultiPolygon" if kinds == {"Polygon"} else "Unknown"
    fields = dict(zip(Building._fields, zip(*buildings(result, rows))))
    values = [
        np.array([v or 0 for v in f], _NUMERIC[n]) if n in _NUMERIC else np.array(f, object)
        for n, f in fields.items()
    ]
    try:
        with replacing(path) as scratch, warnings.catch_warnings(action="ignore"):
            raw.write(
                str(scratch),
                shapely.to_wkb(shapes),
                values,
                list(fields),
                field_mask=[np.array([value in (None, "") for value in field]) for field in fields.values()],
                layer="buildings",
                driver="GPKG" if package else "GeoJSON",
                geometry_type=kind,
                promote_to_multi=package and kind == "MultiPolygon",
                crs=crs,
                dataset_options={"VERSION": "1.2"} if package else None,  # older QGIS warns of newer versions
                layer_options={"RFC7946": "YES"} if crs and not package else None,
            )
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise InputError(f"cannot write it: {error}", path) from None
