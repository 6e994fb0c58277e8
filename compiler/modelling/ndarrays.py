"""numpy arrays of terms. numpy does the layout and the broadcasting, and terms do the arithmetic."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cspc.compiler.errors import InputError
from cspc.compiler.modelling import indexing
from cspc.compiler.modelling.constants import Values, is_collection, plain, value_of, values_of
from cspc.compiler.modelling.messages import described
from cspc.compiler.modelling.terms import Term, applied, is_condition, joined, operand_of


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


def _choose(condition: Any, then: Any, otherwise: Any) -> Any:
    if not isinstance(condition, Term):
        return then if condition else otherwise
    test = condition if is_condition(condition) else condition != 0
    return applied("element", [operand_of(otherwise), operand_of(then), test])


_JOINS: dict[str, Callable[[list[Any]], Any]] = {
    "add": _joining("add", sum),
    "multiply": _joining("mul", math.prod),
    "minimum": _joining("min", min),
    "maximum": _joining("max", max),
    **dict.fromkeys(("logical_and", "bitwise_and"), _joining("and", all)),
    **dict.fromkeys(("logical_or", "bitwise_or"), _joining("or", any)),
}
_UFUNCS: dict[str, Callable[..., Any]] = {
    **{name: lambda *cells, join=join: join(list(cells)) for name, join in _JOINS.items()},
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
    "clip": lambda cell, low, high: _JOINS["minimum"]([_JOINS["maximum"]([cell, low]), high]),
}


def _ufunc(_: object, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if type(inputs[0]) is np.int64 and type(inputs[-1]) is Term and ufunc is np.multiply and not options:
        return inputs[-1].__rmul__(int(inputs[0]))  # `cost[i, j] * x[i, j]`, as loops are full of
    name, out = ufunc.__name__, options.pop("out", None)
    options.pop("dtype", None)  # `all` and `any` ask for bool
    if name == "matmul" and method == "__call__" and not options:
        result = _matmul(*map(_cells, inputs))
    elif name in _JOINS and method == "reduce":
        result = _reduce(_JOINS[name], _cells(inputs[0]), **options)
    elif name in _UFUNCS and method == "__call__" and not options:
        result = broadcast(_UFUNCS[name], *inputs)
    elif name in _UFUNCS and method in ("reduce", "accumulate", "outer"):
        result = getattr(np.frompyfunc(_UFUNCS[name], 2, 1), method)(*map(_cells, inputs), **options)
    else:
        raise TypeError(
            f"numpy's {name} cannot be applied to terms{f' with {min(options)}=' if options else ''}"
        )
    if out is None:
        return _wrapped(result)
    out[0][...] = result
    return out[0]


class NdArray(np.ndarray[Any, Any]):
    """A numpy array of terms and constants, from `ModelBuilder.ndarray` or `cspc.ndarray`.

    Arithmetic, comparisons and `& | ^ ~` go cell by cell, with broadcasting. `sum`, `prod`, `min`, `max`,
    `all` and `any` take an `axis`. An index may be a term, or an array of terms.
    """

    __pandas_priority__ = __array_priority__ = Term.__pandas_priority__
    __array_ufunc__ = _ufunc
    __hash__ = object.__hash__  # type: ignore[assignment]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3:
            return broadcast(_choose, *args)
        if function is np.count_nonzero:
            return (args[0] != 0).sum(*args[1:], **options)
        return _wrapped(super().__array_function__(function, (NdArray,), args, options))

    def __getitem__(self, key: Any) -> Any:
        parts = key if type(key) is tuple else (key,)
        for part in parts:
            if type(part) not in _PLAIN_INDICES:
                if len(parts) == self.ndim and set(map(type, parts)) <= _SINGLE_INDICES:
                    return indexing.cell_at(np.asarray(self), parts)
                parts = [indexing.settled(part) for part in parts]  # type: ignore[assignment]
                if any(map(indexing.is_variable, parts)):
                    return _wrapped(indexing.select(np.asarray(self), list(parts)))
                return _item(self, tuple(parts))
        return _item(self, key)

    def __setitem__(self, key: Any, cells: Any) -> None:
        if not self.flags.writeable:
            raise TypeError(
                "variables cannot be assigned to; write builder.add(x[i] == value), or use x.copy()"
            )
        super().__setitem__(key, cells)

    def __iadd__(self, other: Any) -> Any:  # type: ignore[misc]
        # `total = x[0]; total += x[1]` makes a new array, rather than overwriting a row of x.
        return NotImplemented

    __isub__ = __imul__ = __ipow__ = __iand__ = __ior__ = __ixor__ = __iadd__

    def within(self, values: Values) -> Any:
        """For each cell, the condition that it is one of `values`."""
        allowed = values_of(values)
        return broadcast(lambda cell: applied("in", [operand_of(cell)], allowed), self)

    def __repr__(self) -> str:
        return np.array2string(np.asarray(self), separator=", ")

    __str__ = __repr__


_PLAIN_INDICES = frozenset({int, slice, np.int64})
_SINGLE_INDICES = frozenset({int, Term, np.int64})
_item = np.ndarray.__getitem__


def ndarray(data: Any) -> NdArray:
    """Constants or terms as an array that variables can index, as in `cspc.ndarray(distances)[a, b]`.

    `data` is a numpy array, nested lists, or a pandas series or data frame, which is read by position.
    """
    if isinstance(data, Mapping | set | frozenset) or not is_collection(data):
        raise InputError(f"an array is made from lists or another array, not from {described(data)}")
    return _cells(data if hasattr(data, "__len__") else list(data)).copy().view(NdArray)


def of_variables(terms: list[Term], shape: tuple[int, ...]) -> NdArray:
    array = np.fromiter(terms, object).reshape(shape).view(NdArray)
    array.flags.writeable = False
    return array


def aligned(*operands: Any) -> list[list[Any]]:
    """The cells of each, row by row, once all are broadcast to one shape."""
    arrays = [_cells(ndarray(each) if is_collection(each) else each) for each in operands]
    return [array.ravel().tolist() for array in np.broadcast_arrays(*arrays)]


def broadcast(function: Callable[..., Any], *operands: Any) -> Any:
    """`function` of each cell, or of the operands themselves if none is an array."""
    if all(type(each) is Term or type(each) is int or isinstance(each, np.integer) for each in operands):
        return function(*map(operand_of, operands))
    return _wrapped(np.frompyfunc(function, len(operands), 1)(*map(_cells, operands)))


def _cells(data: Any) -> NDArray[Any]:
    """A plain array of objects: terms, Python's own integers and Booleans, and symbols."""
    if isinstance(data, NdArray) and data.dtype == object:
        return np.asarray(data)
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


def _wrapped(result: Any) -> Any:
    """Comparing constants gives a plain mask, which can index any array."""
    if type(result) in (list, tuple):
        return type(result)(map(_wrapped, result))
    if not isinstance(result, np.ndarray) or result.dtype != object:
        return result
    cells = np.asarray(result)
    if cells.size and all(type(cell) is bool for cell in cells.flat):
        return cells.astype(bool)
    return cells.view(NdArray) if cells.ndim else cells.item()


def _reduce(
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


def _matmul(left: NDArray[Any], right: NDArray[Any]) -> Any:
    if not left.ndim or not right.ndim or left.shape[-1] != right.shape[max(-2, -right.ndim)]:
        raise ValueError(f"@ cannot multiply the shapes {left.shape} and {right.shape}")
    if right.ndim > 1:
        right = np.swapaxes(right, -1, -2)
        if left.ndim > 1:
            left, right = left[..., :, None, :], right[..., None, :, :]
    return _reduce(_JOINS["add"], left * right, axis=-1)


Term._broadcast = staticmethod(broadcast)
Term.__array_ufunc__ = _ufunc
