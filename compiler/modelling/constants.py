"""Reading the constant arguments of the Python API: values, lists, sets, tables and shapes.

They may come in Python's containers, numpy's or pandas'. pandas' are read by position, never by label.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from cspc.compiler.errors import InputError
from cspc.compiler.ir import BOOL, Choices, Domain, Rows, Value
from cspc.compiler.ir.domain import set_of
from cspc.compiler.ir.integers import advice, integer, whole
from cspc.compiler.modelling.messages import described, warn

Values: TypeAlias = Domain | Choices | Iterable[Value]

_EXACT_FLOATS = 2**53


def value_of(value: Any) -> Value:
    """An integer, a symbol, or a tuple of those."""
    return tuple(map(_scalar, value)) if isinstance(value, tuple) else _scalar(value)


def _scalar(value: Any) -> int | str:
    if isinstance(value, str):
        return str(value) if hasattr(value, "dtype") else value
    number = whole(value)
    if number is None:
        if hasattr(value, "expr"):
            raise InputError(f"expected a constant, but {described(value)} depends on variables")
        raise InputError(f"{described(value)} is not an integer, a symbol or a tuple of those{advice(value)}")
    if isinstance(value, float) and abs(number) > _EXACT_FLOATS:
        warn(f"{value!r} is read as {number}, as so large a float has lost its last digits; use an int")
    return number


def is_collection(given: object) -> bool:
    """Whether `given` holds several items. A string or an array of no dimensions is one item."""
    return isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0


def plain(collection: Any) -> Any:
    """An array, a series or a data frame as nested lists; anything else as it is."""
    if not hasattr(collection, "ndim"):
        return collection
    if hasattr(collection, "to_numpy"):  # iterating over a data frame would give its column labels
        collection = collection.to_numpy(dtype=object)
    if collection.dtype.kind in "mM" and collection.size:  # `tolist` would give nanoseconds
        integer(collection.flat[0], "each item")
    return collection.tolist()


def is_relabelled(given: object) -> bool:
    """Whether it is pandas data with integer labels that could be mistaken for its positions."""
    axes = (axis.tolist() for axis in getattr(given, "axes", ()))
    return any(set(map(type, labels)) == {int} and labels != list(range(len(labels))) for labels in axes)


def listed(given: Any, what: str) -> list[Any]:
    """The items of a collection whose order matters."""
    if type(given) is list:
        return given
    if isinstance(given, Mapping):
        raise InputError(f"{what} must be a list, not a dict; pass its .values() or its .keys()")
    if isinstance(given, str):
        return _letters(given)
    if not is_collection(given):
        raise InputError(f"{what} must be a list, not {described(given)}")
    if isinstance(given, set | frozenset) and len(given) > 1:
        warn(f"{what} is a set, whose order is arbitrary; pass a list")
    return list(plain(given))


def _letters(word: str) -> list[Any]:
    if len(word) > 1:
        warn(f"the string {word!r} is read as {len(word)} symbols of one letter; for one, write [{word!r}]")
    return list(word)


def values_of(values: Values) -> Domain | Choices:
    """A set of values. Each row of a two-dimensional array is a tuple."""
    if values is bool:  # type: ignore[comparison-overlap]
        return BOOL
    if isinstance(values, range):
        rising = values if values.step > 0 else values[::-1]
        return Domain.range(rising.start, rising.stop - 1, rising.step)
    if isinstance(values, Domain):
        if all(type(end) is int for run in values.runs for end in run):
            return values
        return Domain.union(Domain.range(*run) for run in values.runs)
    if not is_collection(values) and not isinstance(values, str):
        raise InputError(f"expected values, such as range(1, 10) or a list, not {described(values)}")
    given = _letters(values) if isinstance(values, str) else plain(values)
    if getattr(values, "ndim", 1) == 2:
        given = [tuple(row) if len(row) > 1 else row[0] for row in given]
    found = [value if type(value) is int else value_of(value) for value in given]
    return set_of(sorted(found, key=repr) if isinstance(values, set | frozenset) else found)


def rows_of(rows: Any, what: str) -> Rows:
    """A table, in which None matches anything. A single value is a row of one."""
    given = list(rows) if isinstance(rows, set | frozenset | Rows) else listed(rows, what)
    if not set(map(type, given)) <= {list, tuple}:
        given = [listed(row, f"a row of {what}") if isinstance(row, Iterable) else [row] for row in given]
    cells = tuple(map(tuple, given))
    try:
        return _table(cells)
    except TypeError:  # a cell that cannot be hashed is no value either, and gets its own message
        return _table.__wrapped__(cells)


@lru_cache(maxsize=64)  # constraints that share a table check it once
def _table(cells: tuple[tuple[Any, ...], ...]) -> Rows:
    table = Rows(cells)
    if table.kinds <= {int, str, type(None)}:
        return table
    return Rows([None if cell is None else value_of(cell) for cell in row] for row in table)


def shape_of(shape: Any) -> tuple[int, ...]:
    if isinstance(shape, range):
        raise InputError(f"a shape is a size or a tuple of sizes, not {shape}; the values come after it")
    sizes = tuple(integer(size, "a size") for size in (shape if is_collection(shape) else [shape]))
    if min(sizes, default=0) < 0:
        raise InputError(f"a size cannot be negative, as {min(sizes)} is")
    return sizes
