"""`x[i]`, `m[:, 0]` and `job["length"]`, with constant or variable indices."""

from collections.abc import Mapping, Sequence
from typing import Any

from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.formats.csp.values import Cells, Record, described, items, length, single
from cspc.compiler.formats.reading import Budget, check_nesting
from cspc.compiler.ir import Expr, Symbol
from cspc.compiler.ir.expr import add, element


def selected(value: Any, indices: Sequence[Any], budget: Budget) -> Any:
    """As in numpy, an index after a slice or a variable applies to each item that those leave."""
    if not indices:
        return value
    if not isinstance(value, list | dict | range) and type(value) is not tuple:
        raise InputError("too many indices: only an array or a list can be indexed")
    index, rest = indices[0], indices[1:]
    if type(index) in (int, Symbol) or type(value) is dict:
        return selected(_item(value, index), rest, budget)
    if isinstance(index, slice):
        return [selected(item, rest, budget) for item in items(_sliced(value, index), budget)]
    options = [selected(item, rest, budget) for item in items(value, budget)]
    return _picked(options, _position(value, single(index)), budget, 0)


def _item(value: Any, index: Any) -> Any:
    if type(value) is dict:
        return value[_key(index, value)]
    if type(index) is Symbol:
        if not isinstance(value, Record):
            raise InputError(f"a list's index is an integer, not the symbol {described(index)}")
        return value[value.columns[_key(index, value.columns)]]
    if isinstance(value, Cells):
        if index not in value:
            raise InputError(f"there is no cell {index}; the first is {min(value)} and the last {max(value)}")
    elif not 0 <= index < length(value):
        raise InputError(f"index {index} is outside 0..{length(value) - 1}")
    return value[index]


def _key(index: Any, known: Mapping[str, Any]) -> str:
    if type(index) not in (int, Symbol):
        raise InputError(f"an object's key must be constant, and this is {described(index)}")
    if (key := str(getattr(index, "value", index))) not in known:
        raise InputError(f"there is no key '{key}'{suggestion(key, known)}")
    return key


def _sliced(value: Any, span: slice) -> Any:
    if span.step == 0:
        raise InputError("a slice's step cannot be 0")
    if not isinstance(value, Cells):
        return value[span]
    first = min(value) if span.start is None else span.start
    stop = max(value) + 1 if span.stop is None else span.stop
    return [cell for at, cell in value.items() if first <= at < stop][:: span.step]


def _position(value: Any, index: Expr) -> Expr:
    if not isinstance(value, Cells):
        return index
    if max(value) - min(value) + 1 != len(value):
        raise InputError("an array with missing cells cannot be indexed by a variable")
    return add(index, -min(value))


def _picked(options: list[Any], index: Expr, budget: Budget, depth: int) -> Any:
    """Picking among rows gives a row, whose items each pick from a column."""
    check_nesting(depth, "a list is")
    budget.spend(len(options))
    first = options[0] if options else None
    if isinstance(first, list) and all(isinstance(row, list) and len(row) == len(first) for row in options):
        cells = [_picked(list(column), index, budget, depth + 1) for column in zip(*options)]
        return Record(cells, first.columns) if isinstance(first, Record) else cells
    if isinstance(first, dict) and all(
        isinstance(row, dict) and row.keys() == first.keys() for row in options
    ):
        return type(first)(
            {key: _picked([row[key] for row in options], index, budget, depth + 1) for key in first}
        )
    return element(map(single, options), index)
