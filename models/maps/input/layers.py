"""Buildings and streets from GeoJSON, GeoPackage and Shapefile."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
import shapely

from cspc.compiler.errors import InputError
from cspc.compiler.formats.source import COMPRESSED, read_bytes, read_text
from cspc.compiler.run import notes
from cspc.models.maps.input.columns import Columns, find_column
from cspc.models.maps.input.ranges import Span, read_span
from cspc.models.maps.input.table import cell_text
from cspc.models.maps.town import WGS84, Array

_LAYER_NAMES = {"buildings": "build|footprint|geb|bati|haus", "streets": "street|road|highway|stra|rue|line"}


@dataclass(frozen=True)
class Layer:
    """Features as their file holds them. A label is a building's id or a street's name."""

    file: Path
    crs: str | None
    shapes: Array
    labels: list[str]
    classes: list[str]
    spans: dict[int, list[Span]] = field(default_factory=dict)  # by feature


def read_buildings(path: Path, columns: Columns) -> Layer:
    crs, shapes, fields, numbers = _read(path, "buildings")
    kept = _keep(
        np.isin(shapely.get_dimensions(shapes), (0, 2)) & ~shapely.is_empty(shapes), path, "polygon or point"
    )
    ids = _field(fields, "id", columns, path)
    if ids is None:
        notes.info(
            "%s has no id field, so buildings go by feature number; --column id=NAME chooses one", path
        )
    ids = [name or f"#{number}" for name, number in zip(ids, numbers)] if ids else list(map(str, numbers))
    labels = [ids[index] for index in kept]
    name, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} buildings have the id '{name}'; choose a field with --column id=NAME", path
        )
    return Layer(path, crs, shapes[kept], labels, [])


def read_streets(path: Path, columns: Columns) -> Layer:
    crs, shapes, fields, _ = _read(path, "streets")
    kept = _keep((shapely.get_dimensions(shapes) == 1) & ~shapely.is_empty(shapes), path, "line")
    names = _field(fields, "name", columns, path)
    if names is None:
        raise InputError(
            f"no field of street names among {list(fields)}; name it with --column name=NAME", path
        )
    classes = _field(fields, "highway", columns, path) or [""] * len(names)
    spans: dict[int, list[Span]] = {}
    for side in ("left", "right"):
        firsts, lasts = (_field(fields, f"{side}_{end}", columns, path) for end in ("from", "to"))
        for place, index in enumerate(kept if firsts and lasts else ()):
            if firsts and lasts and (span := read_span(side == "left", firsts[index], lasts[index])):
                spans.setdefault(place, []).append(span)
    return Layer(path, crs, shapes[kept], [names[i] for i in kept], [classes[i] for i in kept], spans)


def _keep(usable: Array, path: Path, kind: str) -> Array:
    if not usable.any():
        raise InputError(f"it holds no {kind}; are --buildings and --streets the right way round?", path)
    if not usable.all():
        notes.info("%s: left out %d features that are not a %s", path, (~usable).sum(), kind)
    return np.flatnonzero(usable)


def _field(fields: dict[str, Array], role: str, columns: Columns, path: Path) -> list[str] | None:
    place = find_column(fields, role, columns)
    if place is None and role in columns:
        raise InputError(f"it has no field '{columns[role]}', only {list(fields)}", path)
    return None if place is None else [cell_text(v).strip() for v in list(fields.values())[place].tolist()]


def _read(path: Path, what: str) -> tuple[str | None, Array, dict[str, Array], list[int]]:
    from pyogrio import errors, raw

    source, layer = _source(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            if isinstance(source, Path):
                layer = layer or _choose_layer(source, what)
            meta, numbers, geometry, values = raw.read(source, layer=layer, force_2d=True, return_fids=True)
            if geometry is None:
                raise InputError("it holds no geometry", path)
            shapes = shapely.from_wkb(geometry, on_invalid="fix")
    except (errors.DataSourceError, errors.DataLayerError, ValueError) as error:
        cause = re.sub(r"'?/vsimem/[^\s']*'?|[;.] It might help.*", "", str(error)).strip()
        raise InputError(f"cannot read the {what}: {cause}", path) from None
    return _believable(meta["crs"], shapes, path), shapes, dict(zip(meta["fields"], values)), numbers.tolist()


def _source(path: Path) -> tuple[Path | bytes, str | None]:
    """What to hand to GDAL, and the layer if the name ends in `#layer`."""
    name, _, layer = (path.name, "", "") if path.exists() else path.name.partition("#")
    path = path.with_name(name) if layer else path
    suffix = (Path(path.stem) if path.suffix.lower() in COMPRESSED else path).suffix.lower()
    if suffix in (".geojson", ".json"):
        text = read_text(path).lstrip()
        if not text.startswith("{"):
            raise InputError("it is not GeoJSON", path)
        return text.encode(), None
    if not path.is_file():
        read_bytes(path)  # which says why not
    if path.suffix.lower() not in (".gpkg", ".shp", ".zip"):
        raise InputError(
            "unknown kind of map; cspc reads .geojson, .gpkg, .shp, .zip, .osm and .osm.pbf", path
        )
    if not _is_what_it_says(path):
        raise InputError(
            f"it is not really a {'zipped Shapefile' if suffix == '.zip' else suffix} file", path
        )
    return path.resolve(), layer or None


def _is_what_it_says(path: Path) -> bool:
    """GDAL goes by content, and some of its formats would have it open other files or the network."""
    try:
        if path.suffix.lower() == ".zip":
            with ZipFile(path) as archive:
                return any(name.lower().endswith(".shp") for name in archive.namelist())
        with path.open("rb") as file:
            return file.read(6).startswith((b"SQLite", b"\0\0\x27\x0a"))
    except BadZipFile:
        return False
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None


def _choose_layer(path: Path, what: str) -> str:
    from pyogrio import list_layers

    layers: list[Any] = list_layers(path).tolist()
    kinds = "Line|Unknown" if what == "streets" else "Polygon|Point|Unknown"
    fitting = [name for name, kind in layers if re.search(kinds, kind or "")] or [name for name, _ in layers]
    named = [name for name in fitting if re.search(_LAYER_NAMES[what], name, re.IGNORECASE)] or fitting
    if len(named) != 1:
        raise InputError(
            f"which of the layers {named} holds the {what}? Say so as {path.name}#LAYER", path.name
        )
    return str(named[0])


def _believable(crs: str | None, shapes: Array, path: Path) -> str | None:
    """GeoJSON claims degrees whatever it holds, and a Shapefile may claim nothing."""
    points = shapely.get_coordinates(shapes)
    if not (np.abs(points) < 1e9).all():
        raise InputError("some of its coordinates are not numbers, or are absurdly large", path)
    degrees = bool((np.abs(points) <= (360, 90)).all())
    if crs is None and degrees and len(points) and np.ptp(points, axis=0).max() < 5:
        return WGS84
    if crs is None or (crs in (WGS84, "EPSG:4979", "OGC:CRS84") and not degrees):
        if len(points) and np.ptp(points, axis=0).max() < 1:
            raise InputError("its latitudes are beyond 90 degrees; longitude must come first", path)
        notes.info("%s names no coordinate system that fits it, so its units are taken for metres", path)
        return None
    return crs
