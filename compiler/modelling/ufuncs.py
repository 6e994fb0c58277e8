"""numpy's functions on plain arrays of objects, whose cells are terms and constants."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cspc.compiler.errors import InputError
from cspc.compiler.modelling.constants import plain, value_of
from cspc.compiler.modelling.ownership import is_condition
from cspc.compiler.modelling.terms import Term, applied, joined, operand_of


def cells_of(data: Any) -> NDArray[Any]:
    """A plain array of objects: terms, Python's own integers and Booleans, and symbols."""
    if hasattr(data, "within") and isinstance(data, np.ndarray) and data.dtype == object:
        return np.asarray(data)  # an `NdArray`, whose cells are so already
    if type(data) is np.ndarray and data.dtype.kind in "biuU":
        return data.astype(object)
    if isinstance(data, Term):
        return np.fromiter([data], object).reshape(())
    cells = np.array(_nested(data), dtype=object)
    return np.fromiter(map(_cell, cells.flat), object).reshape(getattr(data, "shape", cells.shape))


def _nested(data: Any) -> Any:
    items = data.tolist() if hasattr(data, "_cells") else plain(data)
    return [_nested(item) for item in items] if isinstance(items, list | tuple) else items


def _cell(given: Any) -> Any:
    if isinstance(given, list):
        raise InputError("the rows of an array must be equally long")
    return given if isinstance(given, Term | bool) else value_of(given)


def _joining(op: str, on_constants: Callable[[Any], Any]) -> Callable[[list[Any]], Any]:
    def join(cells: list[Any]) -> Any:
        kinds = set(map(type, cells))
        if Term not in kinds:
            return on_constants(cells)
        return joined(op, cells if kinds <= {Term, int} else list(map(operand_of, cells)))

    return join


def _not(cell: Any) -> Any:
    if isinstance(cell, Term):
        return ~cell
    if cell not in (0, 1):
        raise InputError(f"expected a condition, but {cell!r} is not true or false")
    return not cell


def choose(condition: Any, then: Any, otherwise: Any) -> Any:
    """`np.where`, for one cell."""
    if not isinstance(condition, Term):
        return then if condition else otherwise
    test = condition if is_condition(condition) else condition != 0
    return applied("element", [operand_of(otherwise), operand_of(then), test])


# By the ufunc's name: what makes one cell of a list of them, and what it does to single cells.
JOINS: dict[str, Callable[[list[Any]], Any]] = {
    "add": _joining("add", sum),
    "multiply": _joining("mul", math.prod),
    "minimum": _joining("min", min),
    "maximum": _joining("max", max),
    **dict.fromkeys(("logical_and", "bitwise_and"), _joining("and", all)),
    **dict.fromkeys(("logical_or", "bitwise_or"), _joining("or", any)),
}
UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: lambda *cells, join=join: join(list(cells)) for name, join in JOINS.items()},
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "square": lambda cell: cell * cell,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "invert": _not,
    "logical_not": _not,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "bitwise_xor": operator.xor,
    "logical_xor": operator.xor,
    "floor_divide": operator.floordiv,
    "divide": operator.truediv,
    "remainder": operator.mod,
    "sign": lambda cell: (cell > 0) - (cell < 0),
    "clip": lambda cell, low, high: JOINS["minimum"]([JOINS["maximum"]([cell, low]), high]),
}


def reduce(
    join: Callable[[list[Any]], Any],
    cells: NDArray[Any],
    axis: int | tuple[int, ...] | None = 0,
    keepdims: bool = False,
    initial: Any = None,
    where: Any = True,
) -> Any:
    axes = np.lib.array_utils.normalize_axis_tuple(range(cells.ndim) if axis is None else axis, cells.ndim)
    kept = [size for at, size in enumerate(cells.shape) if at not in axes]
    layout = (math.prod(kept), math.prod(cells.shape[at] for at in axes))

    def rows(array: NDArray[Any]) -> Any:
        return np.moveaxis(array, axes, range(-len(axes), 0)).reshape(layout)

    groups = rows(cells).tolist()
    if where is not True:
        mask = rows(np.broadcast_to(np.asarray(where).astype(bool), cells.shape))
        groups = [row[chosen].tolist() for row, chosen in zip(rows(cells), mask)]
    first = [] if initial is None or initial is np._NoValue else [_cell(initial)]
    result = np.fromiter((join(first + group) for group in groups), object).reshape(kept)
    return np.expand_dims(result, axes) if keepdims else result


def matmul(left: NDArray[Any], right: NDArray[Any]) -> Any:
    if not left.ndim or not right.ndim or left.shape[-1] != right.shape[max(-2, -right.ndim)]:
        raise ValueError(f"@ cannot multiply the shapes {left.shape} and {right.shape}")
    if right.ndim > 1:
        right = np.swapaxes(right, -1, -2)
        if left.ndim > 1:
            left, right = left[..., :, None, :], right[..., None, :, :]
    return reduce(JOINS["add"], left * right, axis=-1)
