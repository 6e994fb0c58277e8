"""Reading the lists of terms that the Python API is given, and picking from them by a variable."""

from collections.abc import Sequence
from typing import Any

from cspc.compiler.modelling.constants import is_collection, listed
from cspc.compiler.modelling.ownership import span_of
from cspc.compiler.modelling.terms import Term, applied, operand_of


def operands_of(given: Any, what: str) -> list[Any]:
    """The terms and `int`s in lists and arrays of any depth, row by row. A tuple of constants is a value."""
    items = listed(given, what)
    if set(map(type, items)) <= {Term, int}:
        return items
    found: list[Any] = []
    for item in items:
        if is_collection(item) and not _is_value(item):
            found += operands_of(item, what)
        else:
            found.append(operand_of(item))
    return found


def _is_value(item: object) -> bool:
    return isinstance(item, tuple) and not any(isinstance(part, Term) or is_collection(part) for part in item)


def picked(cells: Sequence[Any], shape: Sequence[int], indices: Sequence[Term]) -> Term:
    """The cell at `indices` of an array that is given row by row. Undefined if any index is out of range."""
    position = indices[0]
    for size, index in zip(shape[1:], indices[1:]):
        span = span_of(index)
        if span is None or span[0] < 0 or span[1] >= size:  # it must not spill into the next row
            index = applied("element", [*range(size), index])
        position = position * size + index
    return applied(
        "element", [*(cells if set(map(type, cells)) <= {Term, int} else map(operand_of, cells)), position]
    )
