"""Find the table in a CSV file or a workbook: its separator, its header and what each column holds."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from datetime import date
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from zipfile import ZipFile

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.formats.source import decode, read_bytes
from cspc.models.maps.input.columns import Columns, find_column

_ROLES = ("street", "number", "address", "suffix", "before", "kind", "after", "building", "x", "y")
_TOP = 30  # rows in which the header is sought
_NUMBER = re.compile(r"\s*\d+\s?[a-z]?(?:[-/; ]\d.*)?\s*", re.IGNORECASE)

Line = tuple[int, list[str]]


class Record(NamedTuple):
    line: int
    cells: dict[str, str]  # by role
    overflows: bool  # it has more cells than the header


class _Header(NamedTuple):
    quality: int
    line: int
    width: int
    places: dict[str, int]


def read_table(path: Path, columns: Columns) -> list[Record]:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or a locked Excel file; save it as .xlsx or CSV", path)
    if data.startswith(b"PK\x03\x04"):
        tables = [(_header(sheet[:_TOP], columns), sheet) for sheet in _sheets(data, path)]
        if sum(header.quality > 1 for header, _ in tables) > 1:
            raise InputError("several of its sheets hold addresses; keep one, or save it as CSV", path)
        header, lines = max(tables, key=lambda table: table[0].quality)
    else:
        text = re.sub(r'\A"?sep=.\"?(?=\n)', "", decode(data, path))
        headers = {
            mark: _header(list(islice(_split(text, mark, path, False), _TOP)), columns) for mark in ",;\t|"
        }
        mark = max(headers, key=lambda mark: (headers[mark].quality, headers[mark].width))
        header, lines = headers[mark], list(_split(text, mark, path, True))
    if not header.quality:
        found = f"its first row is '{', '.join(lines[0][1])[:80]}'" if lines else "it is empty"
        advice = "name them with --column street=NAME --column number=NAME"
        raise InputError(f"found no street and number columns: {found}; {advice}", path)
    heading = dict(lines).get(header.line)
    for role in set(columns).intersection(_ROLES).difference(header.places, ("building", "x", "y")):
        raise InputError(f"it has no column '{columns[role]}'", path, header.line)
    return [_record(line, cells, header) for line, cells in lines if line > header.line and cells != heading]


def _record(line: int, cells: list[str], header: _Header) -> Record:
    if header.width == 1:
        cells = [",".join(cells)]
    by_role = {role: cells[place] if place < len(cells) else "" for role, place in header.places.items()}
    return Record(line, by_role, any(cell.strip() for cell in cells[header.width :]))


def _split(text: str, mark: str, path: Path, strict: bool) -> Iterator[Line]:
    reader, line = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True), 1
    unbalanced = text.count('"') % 2
    try:
        for cells in reader:
            # An unclosed quotation mark would swallow the rows after it in silence.
            if strict and unbalanced and any("\n" in cell for cell in cells):
                raise InputError("a quotation mark is never closed", path, line)
            if any(cell.strip() for cell in cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"cannot read it as CSV ({error}); is a quotation mark left open?", path, line
            ) from None


def _sheets(data: bytes, path: Path) -> list[list[Line]]:
    import openpyxl

    try:
        if (
            sum(member.file_size for member in ZipFile(io.BytesIO(data)).infolist())
            > limits.DECOMPRESSED_BYTES
        ):
            raise Unsupported(f"it unpacks to over the limit of {limits.DECOMPRESSED_BYTES >> 20} MB", path)
        with warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            for sheet in sheets:
                sheet.reset_dimensions()  # some programs record a wrong size
            tables = [[list(map(cell_text, row)) for row in sheet.values] for sheet in sheets]
    except Unsupported:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(f"cannot read it as an .xlsx workbook: {error}", path) from None
    return [
        [(line, row) for line, row in enumerate(table, 1) if "".join(row).strip()] for table in tables
    ] or [[]]


def cell_text(value: object) -> str:
    """A cell or a field as a person would have typed it."""
    if value is None or value != value:
        return ""
    if isinstance(value, date):
        return value.isoformat()[:10]
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _header(lines: list[Line], columns: Columns) -> _Header:
    """The best header among the lines. Of two equally good ones, the first is taken for a title."""
    best = _guess_columns(lines)
    for line, cells in lines:
        places = {role: at for role in _ROLES if (at := find_column(cells, role, columns)) is not None}
        if "address" in columns:
            places.pop("street", None)
        if "number" in places and "street" not in places and "address" in places and "address" not in columns:
            if _hold_numbers([row for number, row in lines if number > line], places["address"]):
                del places["number"]  # a serial number beside whole addresses
            else:
                places["street"] = places.pop("address")
        apart = "street" in places and "number" in places
        quality = 3 if apart else 2 if "address" in places or "street" in places else 0
        if quality > best.quality or (quality == best.quality == 2 and line < best.line + 4):
            best = _Header(quality, line, len(cells), places)
    return best


def _hold_numbers(rows: list[list[str]], place: int) -> bool:
    worded = re.compile(r"^\s*\d\S*\s+\S+\s+\S|\D\s\d+\s?\w?\s*$|^\s*\d+\s+\D{4}")
    return sum(len(row) > place and bool(worded.search(row[place])) for row in rows) > 0.7 * len(rows)


def _guess_columns(lines: list[Line]) -> _Header:
    """A table with no header is understood if it is only whole addresses, or only streets and numbers."""
    rows = [cells for _, cells in lines]
    if (
        rows
        and all(len(row) == 1 and not re.search("[;\t|]|,.*,", row[0]) for row in rows)
        and _hold_numbers(rows, 0)
    ):
        return _Header(1, 0, 1, {"address": 0})
    if rows and all(len(row) == 2 for row in rows):
        numeric = [
            sum(bool(_NUMBER.fullmatch(row[place])) for row in rows) > 0.7 * len(rows) for place in (0, 1)
        ]
        if sum(numeric) == 1 and not _hold_numbers(rows, numeric.index(False)):
            return _Header(1, 0, 2, {"number": numeric.index(True), "street": numeric.index(False)})
    return _Header(0, 0, 0, {})
