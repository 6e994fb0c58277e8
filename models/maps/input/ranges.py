"""Address ranges on street segments, as TIGER and most cities' centre-line files hold them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import shapely

from cspc.models.maps.town import AddressRange


class Span(NamedTuple):
    """The numbers at the two ends of one side of a segment."""

    left: bool
    first: int
    last: int


def read_span(left: bool, first: str, last: str) -> Span | None:
    """Files mark a side that has no addresses with blanks, zeros or negative numbers."""
    start, end = _number(first), _number(last)
    return None if start is None or end is None or not start + end else Span(left, start, end)


def _number(text: str) -> int | None:
    found = re.fullmatch(r"[A-Za-z]?(\d{1,7})(?:-0?(\d\d)|\.0+| ?[A-Za-z])?", text.strip())
    return int(found[1] + (found[2] or "")) if found else None  # 215-12 is block and house


def ranges_along(line: shapely.Geometry, spans: list[Span]) -> Iterator[AddressRange]:
    vertices = shapely.get_coordinates(line)
    return (AddressRange(vertices, *span) for span in spans)
