"""Address ranges on street segments, as TIGER and most cities' centre-line files hold them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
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


def range_beside(street: shapely.Geometry, way: shapely.LineString, numbers: range) -> AddressRange | None:
    """The range that an interpolation way gives to the stretch of street that it runs along."""
    samples = shapely.line_interpolate_point(way, np.linspace(0, 1, 5), normalized=True)
    beside, on_street = (
        shapely.get_coordinates(shapely.shortest_line(samples, street)).reshape(-1, 2, 2).swapaxes(0, 1)
    )
    steps, offsets = np.diff(on_street, axis=0), (beside - on_street)[:-1]
    leftness = (steps[:, 0] * offsets[:, 1] - steps[:, 1] * offsets[:, 0]).sum()
    if abs(leftness) < 1:
        return None
    first, last = numbers[0], numbers[-1]
    if abs(numbers.step) % 2 and (last - first) % 2 == 0:  # ends of one parity would rule out the other
        first, last = (first, last + 1) if first < last else (first + 1, last)
    return AddressRange(on_street, bool(leftness > 0), first, last)
