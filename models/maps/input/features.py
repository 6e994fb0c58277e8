"""Shapes with fields, from any kind of file or from a data frame."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.run import notes
from cspc.models.maps.input import gdal
from cspc.models.maps.input.datasets import OSM, Dataset, datasets
from cspc.models.maps.input.osm import Extract
from cspc.models.maps.town import WGS84, Array

# For each use of a layer: the geometry types that fit it, and what its name is likely to hold.
_FITTING = {
    "buildings": ("Polygon|Surface|Point|Unknown", "build|footprint|geb|bati|haus|pand|edifi"),
    "streets": ("Line|Curve(?!P)|Unknown", "street|road|highway|stra|rue|line|segment|addrfeat|edges"),
    "addresses": ("", "add?r|known|point"),
}


class Frame(NamedTuple):
    """A pandas or GeoPandas table, with a name to stand for it in messages."""

    name: Path
    table: Any


Source = Path | Frame
Extracts = dict[Path, Extract]  # the OpenStreetMap files that have been read, since one gives several layers


@dataclass(frozen=True)
class Features:
    file: Path
    crs: str | None
    shapes: Array | None  # None for a plain table
    fields: dict[str, list[Any]]
    numbers: Sequence[object]  # what each goes by if it has no id
    credit: str = ""  # as the file states it


def file_of(source: Source) -> Path:
    return source.name if isinstance(source, Frame) else source


def without_layer(path: Path) -> tuple[Path, str | None]:
    """The file, and the layer if the name ends in `#layer`."""
    name, _, layer = path.name.partition("#")
    return (path.with_name(name), layer) if name and layer and not path.exists() else (path, None)


def read_features(source: Source, what: str, extracts: Extracts) -> Features:
    if isinstance(source, Frame):
        return _from_frame(source)
    if source in extracts:
        return _from_extract(extracts[source], what)
    file, layer = without_layer(source)
    with datasets(file) as found:
        return features_among(found, source, layer, what, extracts)


def features_among(
    found: list[Dataset], file: Path, layer: str | None, what: str, extracts: Extracts
) -> Features:
    """The features of the one layer that fits `what`, or of the one that is named."""
    found = [dataset for dataset in found if dataset.format not in ("text", "xls", "xlsx")] or found
    with TemporaryDirectory(prefix="cspc-") as scratch:
        choices: dict[str, tuple[str, Dataset | gdal.Opened, str | None]] = {}
        for number, dataset in enumerate(found):
            stem = dataset.name.partition(".")[0]
            if dataset.format in (*OSM, "parquet"):
                offered: list[Any] = [("Unknown", dataset, None)]
            elif dataset.format not in ("xls", "xlsx"):
                opened = gdal.prepare(dataset, Path(scratch, str(number)))
                offered = [(kind, opened, name) for name, kind in gdal.layers(opened, what)]
            else:
                continue
            for choice in offered:
                name = choice[2] if choice[2] and (len(offered) > 1 or len(found) == 1) else stem
                choices[name if name not in choices else f"{name}-{number}"] = choice
        if not choices:
            raise gdal.unknown_kind(file)
        _, chosen, name = choices[_choose({name: own[0] for name, own in choices.items()}, layer, what, file)]
        if isinstance(chosen, gdal.Opened):
            return _from_gdal(chosen, name, what, file)
    if chosen.format == "parquet":
        return _from_parquet(chosen)
    extracts[file] = Extract.read(chosen)
    return _from_extract(extracts[file], what)


def _choose(kinds: dict[str, str], layer: str | None, what: str, file: Path) -> str:
    if layer:
        if named := [name for name in kinds if name.casefold() == layer.casefold()]:
            return named[0]
        raise InputError(f"it has no such layer{suggestion(layer, kinds) or f', only {list(kinds)}'}", file)
    shapes, words = _FITTING[what]
    fitting = [name for name, kind in kinds.items() if re.search(shapes, kind)] or list(kinds)
    named = [name for name in fitting if re.search(words, name, re.IGNORECASE)] or fitting
    if len(named) != 1:
        raise InputError(
            f"which of the layers {named} holds the {what}? Say so as {file.name}#LAYER", file.name
        )
    return named[0]


def _from_gdal(opened: gdal.Opened, layer: str | None, what: str, file: Path) -> Features:
    crs, shapes, fields, numbers = gdal.read_layer(opened, layer, what)
    if shapes is None and opened.dataset.format == "text":
        raise gdal.unknown_kind(file)
    if opened.dataset.format == "kml":
        fields = _kml_fields(fields, what)
    return replace(_checked(file, crs, shapes, fields, numbers), credit=opened.credit)


def _kml_fields(fields: dict[str, list[Any]], what: str) -> dict[str, list[Any]]:
    """Without the fields that only say how to draw a placemark, and with the data's own id before KML's."""
    drawing = ("tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode")
    fields = {name: values for name, values in fields.items() if name not in drawing and any(values)}
    if "id2" in fields:
        fields["id"] = fields.pop("id2")
    elif (
        what == "buildings"
        and "id" not in fields
        and len(set(names := fields.get("Name", []))) == len(names) > 0
    ):
        fields["id"] = names
    return fields


def _from_extract(extract: Extract, what: str) -> Features:
    shapes, records = extract.layer(what)
    names = dict.fromkeys(name for record in records for name in record)
    fields = {name: [record.get(name) for record in records] for name in names}
    return Features(extract.file, WGS84, np.array(shapes), fields, range(len(shapes)))


def _from_parquet(dataset: Dataset) -> Features:
    """GDAL as it is usually installed has no driver for it."""
    import pyarrow
    from pyarrow import parquet

    try:
        table = parquet.ParquetFile(dataset.path).read()
        geo = json.loads((table.schema.metadata or {}).get(b"geo", "{}"))
        name = geo.get("primary_column", "geometry")
        about, fields = geo.get("columns", {}).get(name, {}), table.to_pydict()
        if about.get("encoding", "WKB").upper() != "WKB":
            raise InputError("its geometry is in GeoArrow's encoding; save it with WKB", dataset.file)
        is_spatial = name in fields and any(isinstance(value, bytes) for value in fields[name])
        shapes = shapely.from_wkb(fields.pop(name), on_invalid="fix") if is_spatial else None
    except (pyarrow.ArrowException, OSError, ValueError, AttributeError, TypeError) as error:
        raise InputError(f"cannot read it as Parquet: {error}", dataset.file) from None
    crs = about.get("crs", WGS84)
    return _checked(
        dataset.file, json.dumps(crs) if isinstance(crs, dict) else crs, shapes, fields, range(len(table))
    )


def _from_frame(frame: Frame) -> Features:
    """An index that says more than a row's position counts as a column, or else as a building's id."""
    table = frame.table
    geometry = getattr(table, "active_geometry_name", None)
    crs = table.crs.to_wkt() if geometry and table.crs else None
    shapes = np.array(table.geometry.tolist(), object) if geometry else None
    labels = ["/".join(map(str, label)) if isinstance(label, tuple) else label for label in table.index]
    if any(table.index.names) and not set(table.index.names) & set(table.columns):
        table = table.reset_index()
    plain = table.astype(object).where(table.notna(), None)
    fields = {str(name): column.tolist() for name, column in plain.items() if name != geometry}
    return _checked(frame.name, crs, shapes, fields, labels)


def _checked(
    file: Path, crs: str | None, shapes: Array | None, fields: dict[str, list[Any]], numbers: Sequence[object]
) -> Features:
    if shapes is not None:
        shapes = np.asarray(shapely.force_2d(shapes))
        crs = _believable(crs, shapely.get_coordinates(shapes), file)
    return Features(file, crs, shapes, fields, numbers)


def _believable(crs: str | None, points: Array, file: Path) -> str | None:
    """GeoJSON claims degrees whatever it holds, and other files may claim nothing, or an undefined system."""
    if not (np.abs(points) < 1e9).all():
        raise InputError("some of its coordinates are not numbers, or are absurdly large", file)
    try:
        system = CRS(crs) if crs else None
    except CRSError:
        raise InputError(
            "its coordinate system is unknown; save it in another, such as EPSG:4326", file
        ) from None
    if system and (system.is_engineering or system.name.lower().startswith("undefined")):
        system = None
    degrees = bool((np.abs(points) <= (360, 90)).all())
    if not len(points) or (system and (degrees or not system.is_geographic)):
        return crs
    extent = np.ptp(points, axis=0).max()
    if degrees and extent < 5:
        return WGS84
    if extent < 1:
        raise InputError("its latitudes are beyond 90 degrees; longitude must come first", file)
    notes.info("%s names no coordinate system that fits it, so its units are taken for metres", file)
    return None
