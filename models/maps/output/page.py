"""One self-contained web page, with a map on which to review the result."""

import json
from collections.abc import Hashable
from hashlib import sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cspc.compiler.formats.output import write_text
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.identify import Result
from cspc.models.maps.input.addresses import Row
from cspc.models.maps.output.records import SURE, Outcome, buildings, suspicion
from cspc.models.maps.output.summary import totals
from cspc.models.maps.town import WGS84, Array, Town, reproject

_SCRIPTS = ("town.js", "labels.js", "map.js", "gestures.js", "decisions.js", "panel.js")


def write_page(path: Path, result: Result, rows: list[Outcome]) -> None:
    from jinja2 import Environment

    def asset(name: str) -> str:
        return files("cspc.models.maps.output").joinpath(name).read_text("utf-8")

    environment = Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    data = _geometry(result, rows) | _addresses(result, rows)
    page = environment.from_string(asset("page.html.j2")).render(
        title=path.stem,
        totals=list(totals(result, rows)),
        findings=result.findings,
        attribution=result.problem.attribution,
        # The browser keeps decisions under the digest, so that they never pass to another run's page.
        data=data | {"sure": SURE, "digest": sha256(json.dumps(data).encode()).hexdigest()[:16]},
        style=asset("page.css"),
        script="\n".join(map(asset, _SCRIPTS)),
    )
    write_text(path, page)


def _geometry(result: Result, rows: list[Outcome]) -> dict[str, Any]:
    town = result.problem.town
    origin = shapely.total_bounds(town.footprints)[:2]
    shapes = np.where(
        shapely.area(town.footprints) > 0, town.footprints, shapely.buffer(town.footprints, 4, quad_segs=2)
    )
    parts, part_owner = shapely.get_parts(shapely.simplify(shapes, 0.2), return_index=True)
    rings, ring_owner = shapely.get_rings(parts, return_index=True)
    outlines: list[list[list[int]]] = [[] for _ in town.ids]
    for ring, owner in zip(rings, part_owner[ring_owner]):
        outlines[owner].append(_packed(shapely.get_coordinates(ring)[:-1], origin))
    streets = []
    for street in town.streets:
        # Long straight runs are what the names are written along.
        merged = shapely.simplify(shapely.line_merge(shapely.MultiLineString(street.pieces)), 0.5)
        lines = [_packed(shapely.get_coordinates(line), origin) for line in shapely.get_parts(merged)]
        streets.append([street.name, lines])
    return {
        "buildings": [
            [record.id, outline, f"{record.likely_street} {record.likely_numbers}".strip()]
            for record, outline in zip(buildings(result, rows), outlines)
        ],
        "streets": streets,
        "visits": [[v.building, town.streets[v.street].name, round(v.gain, 1)] for v in result.visits],
    }


def _addresses(result: Result, rows: list[Outcome]) -> dict[str, Any]:
    problem, keys = result.problem, dict[Hashable, int]()

    def key(row: Row) -> int:
        """Shared by the rows that mean one address, such as its flats, so that they are moved together."""
        return keys.setdefault(row.entry or (row.wording, row.locality), len(keys))

    def named(row: Row) -> list[Any]:
        return [key(row), row.street.strip(), row.number.strip(), row.house, *row.locality]

    suspects = {index: problem.sources.get(problem.entries[index]) for index in sorted(result.suspects)}
    given = [row for row in problem.given if row.point or row.building != UNKNOWN]
    return {
        "addresses": [
            [named(o.row), o.status, o.building, o.confidence, o.runners_up, o.reason] for o in rows
        ],
        "knownHeader": [
            "street",
            "number",
            "building",
            *(("lon", "lat") if problem.town.crs else "xy"),
            "town",
            "postcode",
        ],
        "known": [[named(row), place] for row, place in zip(given, _places(given, problem.town))],
        "suspects": [
            [named(row), row.building, suspicion(index, result)] for index, row in suspects.items() if row
        ],
        "setAside": [[named(row), row.building, row.problem] for row in problem.set_aside],
    }


def _places(given: list[Row], town: Town) -> list[list[object]]:
    """A building's id and two coordinates for each row, of which it has one or the other."""
    metres = np.array([row.point or (0, 0) for row in given]).reshape(-1, 2)
    points = reproject(metres, town.crs, WGS84).round(7).tolist()
    return [
        ["", *point] if row.point else [town.ids[row.building], "", ""] for row, point in zip(given, points)
    ]


def _packed(points: Array, origin: Array) -> list[int]:
    """Decimetres east and south, each point relative to the last, which keeps a city's page small."""
    whole = np.rint((points - origin) * (10, -10)).astype(int)
    whole[1:] -= whole[:-1].copy()
    return list(whole.ravel().tolist())
