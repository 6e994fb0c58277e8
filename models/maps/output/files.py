"""Which writer serves which suffix."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from cspc.compiler.errors import InputError, suggestion
from cspc.models.maps.identify import Result
from cspc.models.maps.output.features import write_features
from cspc.models.maps.output.josm import write_josm
from cspc.models.maps.output.records import SURE, Outcome
from cspc.models.maps.output.tables import write_csv, write_geoparquet, write_workbook

Writer = Callable[[Path, Result, list[Outcome]], None]


def writer_for(path: Path, min_confidence: float | None) -> Writer:
    writers: dict[str, Writer] = {
        ".csv": write_csv,
        ".xlsx": write_workbook,
        **dict.fromkeys((".parquet", ".geoparquet"), write_geoparquet),
        **dict.fromkeys((".geojson", ".json", ".gpkg"), write_features),
        ".osm": partial(write_josm, least=SURE if min_confidence is None else min_confidence),
    }
    if path.suffix.lower() not in writers:
        hint = suggestion(path.suffix, writers) or f"; cspc writes {', '.join(writers)}"
        raise InputError(f"unknown kind of output{hint}", path)
    return writers[path.suffix.lower()]
