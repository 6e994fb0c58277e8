"""Read all of the user's files into one problem."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cspc.compiler.errors import InputError
from cspc.compiler.run import notes
from cspc.models.maps.book import UNKNOWN, Book, Entry
from cspc.models.maps.input.addresses import Row, buildings_at, locate, resolve, rows_of
from cspc.models.maps.input.assembly import assemble
from cspc.models.maps.input.columns import Columns
from cspc.models.maps.input.layers import read_buildings, read_streets
from cspc.models.maps.input.names import StreetIndex, name_key
from cspc.models.maps.input.osm import Extract, is_osm
from cspc.models.maps.input.table import read_table
from cspc.models.maps.numbers import Notation
from cspc.models.maps.town import Town


@dataclass(frozen=True)
class Problem:
    town: Town
    rows: list[Row]  # one for each row of the result
    set_aside: list[Row]  # known addresses that could not be used, and have no row of their own
    entries: list[Entry]  # in the order of the book
    book: Book
    notation: Notation
    sources: dict[Entry, Row] = field(default_factory=dict)  # the row that says where an address is


def read_problem(
    buildings: Path, streets: Path, addresses: Path | None, known: Path | None, columns: Columns
) -> Problem:
    extracts = {path: Extract.read(path) for path in dict.fromkeys((buildings, streets)) if is_osm(path)}
    town = assemble(
        extracts[buildings].buildings() if buildings in extracts else read_buildings(buildings, columns),
        extracts[streets].streets() if streets in extracts else read_streets(streets, columns),
    )
    names = StreetIndex([street.name for street in town.streets])
    listed = _listed(addresses, columns, names) if addresses else []
    given = _given(known, columns, names, town) if known else []
    mapped = _mapped(extracts[buildings], town) if buildings in extracts else []
    if not (listed or given or mapped):
        raise InputError("there are no addresses to place; give a list with --addresses", addresses or known)
    notation = Notation.of({row.number for row in listed + given + mapped})
    listed, given, mapped = (
        [resolve(row, names, notation) for row in rows] for rows in (listed, given, mapped)
    )
    homes: dict[Entry, int] = {}
    given, mapped = ([_settle(row, homes, town) for row in rows] for rows in (given, mapped))
    homes = {row.entry: UNKNOWN for row in listed if row.entry} | homes
    points = {row.entry: np.array(row.point) for row in (given + mapped)[::-1] if row.entry and row.point}
    points = {entry: point for entry, point in points.items() if homes[entry] == UNKNOWN}
    if addresses:
        entries, listed = {row.entry for row in listed}, _off_street(listed, given + mapped)
        rows = listed + [row for row in given if row.entry and row.entry not in entries]
        set_aside = [row for row in given + mapped if row.problem]
    else:
        rows, set_aside = given + mapped, []
    ranked = sorted(given + mapped, key=lambda row: row.point is not None)
    sources = {row.entry: row for row in reversed(ranked) if row.entry}
    return Problem(town, rows, set_aside, sorted(homes), Book.of(homes, points), notation, sources)


def _listed(path: Path, columns: Columns, names: StreetIndex) -> list[Row]:
    records = read_table(path, columns)
    if any(record.cells.get("building") or record.cells.get("x") for record in records):
        notes.info("%s has buildings or coordinates, which count only if it is given as --known", path)
    return rows_of(records, path, names)


def _given(path: Path, columns: Columns, names: StreetIndex, town: Town) -> list[Row]:
    records = read_table(path, columns)
    if records and "building" not in records[0].cells and not {"x", "y"} <= set(records[0].cells):
        raise InputError("known addresses need a building column, or lon and lat; see --column", path)
    return locate(rows_of(records, path, names), records, town) if records else []


def _mapped(extract: Extract, town: Town) -> list[Row]:
    """An address point that lies on no building is an address to place."""
    by_id = {name: index for index, name in enumerate(town.ids)}
    points = town.project(np.array([address.point for address in extract.addresses]).reshape(-1, 2))
    return [
        Row(street, number, extract.file, building=by_id[building] if building else nearest)
        if building or nearest != UNKNOWN
        else Row(street, number, extract.file, point=tuple(point))
        for (street, number, building, _), point, nearest in zip(
            extract.addresses, points, buildings_at(points, town, 1.0)
        )
    ]


def _off_street(listed: list[Row], known: list[Row]) -> list[Row]:
    """A known address keeps its building even if the map lacks its street."""

    def key(row: Row) -> tuple[str, str]:
        return name_key(row.street), row.number.strip().casefold()

    homes = {key(row): row.building for row in known if not row.entry}
    return [row if row.entry else replace(row, building=homes.get(key(row), UNKNOWN)) for row in listed]


def _settle(row: Row, homes: dict[Entry, int], town: Town) -> Row:
    """Record the row's building, unless its address already has another."""
    if row.entry is None:
        return row
    if row.point:
        homes.setdefault(row.entry, UNKNOWN)
    elif homes.get(row.entry, UNKNOWN) == UNKNOWN:
        homes[row.entry] = row.building
    elif row.building not in (UNKNOWN, homes[row.entry]):
        return replace(row, entry=None, problem=f"it is already known to be on {town.ids[homes[row.entry]]}")
    return row
