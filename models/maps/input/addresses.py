"""Turn rows of text into addresses on the map's streets. A row that cannot be used keeps its reason."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from cspc.models.maps.book import UNKNOWN, Entry
from cspc.models.maps.input.names import StreetIndex
from cspc.models.maps.input.table import Record
from cspc.models.maps.numbers import Notation
from cspc.models.maps.town import Town

_DOORSTEP = 12.0  # metres; an address point may lie this far outside its building
_MONTH = "jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d.*|\d\d?([./])\d\d?\1(?:19|20)\d\d"
    rf"|\d+[-. ]+(?:{_MONTH})\w*\.?|(?:{_MONTH})\w*[-. ]+\d+",
    re.I,
)
_FLAT = re.compile(r"\s+(?:#|(?:apt|apartment|unit|suite|ste|flat)\b).*", re.I)


@dataclass(frozen=True)
class Row:
    """One address as the user gave it."""

    street: str
    number: str
    file: Path
    line: int | None = None
    building: int = UNKNOWN
    entry: Entry | None = None
    problem: str = ""
    point: tuple[float, float] | None = None  # in metres; `building` is then merely the one at that point

    @property
    def origin(self) -> str:
        return f"{self.file}:{self.line}" if self.line else f"{self.street} {self.number}"


def rows_of(records: list[Record], file: Path, streets: StreetIndex) -> list[Row]:
    rows = []
    for line, cells, overflows in records:
        cells = {role: re.sub(r"^'(?=\s*[-=+@])|^=\"(.*)\"$", r"\1", cell) for role, cell in cells.items()}
        parts = [cells.get(role, "") for role in ("before", "street", "kind", "after")]
        street = " ".join(part for part in parts if part)
        number = " ".join(part for part in (cells.get("number"), cells.get("suffix")) if part)
        if (
            not number.strip()
            and streets.find(street) is None
            or "number" not in cells
            and "address" in cells
        ):
            street, number = split_address(cells.get("address") or street, streets)
        problem = "it has more cells than the header; put quotes round a cell with a separator in it"
        rows.append(Row(street, number, file, line, problem=problem if overflows else ""))
    return rows


def split_address(text: str, streets: StreetIndex) -> tuple[str, str]:
    """The street and the number, whichever comes first. The map's names tell where one ends."""
    fields = text[:300].split(",")
    for count in range(1, min(len(fields), 4) + 1):  # a town and a postcode may follow
        line = _FLAT.sub("", ",".join(fields[:count])).strip()
        cuts = [
            (line[: gap.start()], line[gap.end() :]) for gap in re.finditer(r"[\s,]+|(?<=\.)(?=\d)", line)
        ]
        options = [*cuts, *((street, number) for number, street in cuts)]
        for street, number in sorted(options, key=lambda option: -len(option[0])):
            if re.match(r"(?:no\.?|nr\.?|#)?\s*\d", number, re.I) and streets.find(street) is not None:
                more = re.match(
                    r"(?:,\s*\d{1,3}\s?[a-z]?(?=\s*(?:,|$)))*", text[len(",".join(fields[:count])) :]
                )
                return street, number + (more[0] if more else "")
    line = fields[0].strip()
    if guess := re.fullmatch(r"(?P<n>\d[^\s]*)(?<!st|nd|rd|th)\s+(?P<s>.*)", line) or re.fullmatch(
        r"(?P<s>.*\D)\s(?P<n>\d\S*)", line
    ):
        return guess["s"], guess["n"]
    return text, ""


def locate(rows: list[Row], records: list[Record], town: Town) -> list[Row]:
    """Give each row the building that it names, or the one at its coordinates."""
    by_id = {name: index for index, name in enumerate(town.ids)}
    points = np.array([[_coordinate(record.cells.get(axis, "")) for axis in "xy"] for record in records])
    located = []
    points = town.project(points)
    for row, record, point, nearest in zip(rows, records, points, buildings_at(points, town)):
        name = record.cells.get("building", "").strip()
        building = by_id.get(name, by_id.get(name.removeprefix("'").removesuffix(".0"), UNKNOWN))
        if building != UNKNOWN:
            located.append(replace(row, building=building))
        elif np.isfinite(point).all():
            located.append(replace(row, building=nearest, point=tuple(point)))
        elif name:
            located.append(replace(row, problem=f"the map has no building with the id '{name}'"))
        else:
            located.append(replace(row, problem="it has neither a building nor usable coordinates"))
    return located


def buildings_at(points: np.ndarray, town: Town, within: float = _DOORSTEP) -> list[int]:
    usable, found = np.flatnonzero(np.isfinite(points).all(axis=1)), np.full(len(points), UNKNOWN)
    which, building = shapely.STRtree(town.footprints).query_nearest(
        shapely.points(points[usable]), max_distance=within, all_matches=False
    )
    found[usable[which]] = building
    return list(found.tolist())


def _coordinate(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.nan


def resolve(row: Row, streets: StreetIndex, notation: Notation) -> Row:
    """The row with its entry in the book, or with the reason why it has none."""
    street, number = streets.find(row.street), notation.read(row.number)
    if not row.street.strip():
        problem = "it has no street"
    elif not row.number.strip():
        problem = "it has no house number"
    elif _DATE.fullmatch(row.number.strip()):
        problem = f"'{row.number}' is a date; a spreadsheet may have changed it, so format the column as text"
    elif number is None:
        problem = f"'{row.number}' is not a house number"
    elif street is None:
        problem = streets.why_not(row.street)
    else:
        return row if row.problem else replace(row, entry=(street, number))
    return replace(row, problem=row.problem or problem)
