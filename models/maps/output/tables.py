"""A row for each address, as CSV or as a workbook."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from cspc.compiler.formats.output import replacing
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.identify import Result
from cspc.models.maps.output.records import Outcome, positions, with_chances

Cell = str | float | None


def write_csv(path: Path, result: Result, rows: list[Outcome]) -> None:
    # Without the byte-order mark, Excel takes UTF-8 for a code page.
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        print_csv(file, result, rows)


def print_csv(file: TextIO, result: Result, rows: list[Outcome]) -> None:
    csv.writer(file, lineterminator="\n").writerows(map(_inert, row) for row in _table(result, rows))


def write_workbook(path: Path, result: Result, rows: list[Outcome]) -> None:
    """Text cells are marked as text, so that `12-14` does not become a date, nor `=x` a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("addresses")
    sheet.freeze_panes = "A2"

    def marked(value: Cell) -> object:
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, re.sub("[\0-\x08\x0b-\x1f]", " ", value))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    with replacing(path) as scratch:
        for row in _table(result, rows):
            sheet.append(list(map(marked, row)))
        book.save(scratch)


def _table(result: Result, rows: list[Outcome]) -> Iterator[tuple[Cell, ...]]:
    town = result.problem.town
    points, axes = positions(town).tolist(), ("lon", "lat") if town.crs else ("x", "y")
    visits = {visit.building: rank for rank, visit in enumerate(result.visits, 1)}
    yield "street", "number", "building", "confidence", "runners_up", *axes, "status", "reason", "visit"
    for row, status, building, confidence, others, reason in rows:
        name, point = ("", (None, None)) if building == UNKNOWN else (town.ids[building], points[building])
        runners_up = with_chances([(town.ids[other], chance) for other, chance in others])
        yield (
            row.street,
            row.number,
            name,
            confidence,
            runners_up,
            *point,
            status,
            reason,
            visits.get(building),
        )


def _inert(cell: Cell) -> Cell:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*(?:[=+@]|-(?!\d+$))", cell) else cell
