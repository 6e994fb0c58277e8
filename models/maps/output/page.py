"""One self-contained web page with a map of the result."""

from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cspc.compiler.formats.output import write_text
from cspc.models.maps.identify import Result
from cspc.models.maps.output.records import UNUSABLE, Outcome, buildings
from cspc.models.maps.output.summary import totals
from cspc.models.maps.town import Array


def write_page(path: Path, result: Result, rows: list[Outcome]) -> None:
    from jinja2 import Environment

    def asset(name: str) -> str:
        return files("cspc.models.maps.output").joinpath(name).read_text("utf-8")

    environment = Environment(autoescape=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.from_string(asset("page.html.j2")).render(
        title=path.stem,
        totals=list(totals(result, rows)),
        habits=result.findings,
        data=_data(result, rows),
        style=asset("page.css"),
        script=asset("map.js") + asset("panel.js"),
    )
    write_text(path, page)


def _data(result: Result, rows: list[Outcome]) -> dict[str, Any]:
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
    aside = [
        Outcome(row, UNUSABLE, reason=f"as a known address: {row.problem}")
        for row in result.problem.set_aside
    ]
    return {
        "buildings": [
            [record.id, outline, f"{record.likely_street} {record.likely_numbers}".strip()]
            for record, outline in zip(buildings(result, rows), outlines)
        ],
        "streets": [
            [street.name, _packed(piece, origin)] for street in town.streets for piece in street.pieces
        ],
        "addresses": [
            [o.row.street, o.row.number, o.status, o.building, o.confidence, o.runners_up, o.reason]
            for o in rows + aside
        ],
        "visits": [[v.building, town.streets[v.street].name, round(v.gain, 1)] for v in result.visits],
    }


def _packed(points: Array, origin: Array) -> list[int]:
    """Decimetres east and south, each point relative to the last, which keeps a city's page small."""
    whole = np.rint((points - origin) * (10, -10)).astype(int)
    whole[1:] -= whole[:-1].copy()
    return list(whole.ravel().tolist())
