"""numpy arrays of terms. numpy does the layout and the broadcasting, and terms do the arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cspc.compiler.errors import InputError
from cspc.compiler.modelling import indexing
from cspc.compiler.modelling.constants import Values, is_collection, is_relabelled, values_of
from cspc.compiler.modelling.messages import described, warn
from cspc.compiler.modelling.terms import Term, applied, operand_of
from cspc.compiler.modelling.ufuncs import JOINS, UFUNCS, cells_of, choose, matmul, reduce


def _ufunc(_: object, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    if type(inputs[0]) is np.int64 and type(inputs[-1]) is Term and ufunc is np.multiply and not options:
        return inputs[-1].__rmul__(int(inputs[0]))  # `cost[i, j] * x[i, j]`, as loops are full of
    name, out = ufunc.__name__, options.pop("out", None)
    options.pop("dtype", None)  # `all` and `any` ask for bool
    if name == "matmul" and method == "__call__" and not options:
        result = matmul(*map(cells_of, inputs))
    elif name in JOINS and method == "reduce":
        result = reduce(JOINS[name], cells_of(inputs[0]), **options)
    elif name in UFUNCS and method == "__call__" and not options:
        result = broadcast(UFUNCS[name], *inputs)
    elif name in UFUNCS and method in ("reduce", "accumulate", "outer"):
        result = getattr(np.frompyfunc(UFUNCS[name], 2, 1), method)(*map(cells_of, inputs), **options)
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
    _relabelled = False  # made from pandas data whose labels are integers, but not the positions
    __hash__ = object.__hash__  # type: ignore[assignment]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function is np.where and len(args) == 3:
            return broadcast(choose, *args)
        if function is np.count_nonzero:
            return (args[0] != 0).sum(*args[1:], **options)
        return _wrapped(super().__array_function__(function, (NdArray,), args, options))

    def __getitem__(self, key: Any) -> Any:
        if type(key) is int:  # the usual call, in a loop
            return _item(self, key)
        parts = key if type(key) is tuple else (key,)
        for part in parts:
            if type(part) not in _PLAIN_INDICES:
                if self._relabelled and isinstance(part, Term | NdArray):
                    warn("an index counts positions from 0, and ignores the labels that pandas had")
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
    array = cells_of(data if hasattr(data, "__len__") else list(data)).copy().view(NdArray)
    array._relabelled = is_relabelled(data)
    return array


def of_variables(terms: list[Term], shape: tuple[int, ...]) -> NdArray:
    array = np.fromiter(terms, object).reshape(shape).view(NdArray)
    array.flags.writeable = False
    return array


def aligned(*operands: Any) -> list[list[Any]]:
    """The cells of each, row by row, once all are broadcast to one shape."""
    arrays = [cells_of(ndarray(each) if is_collection(each) else each) for each in operands]
    return [array.ravel().tolist() for array in np.broadcast_arrays(*arrays)]


def broadcast(function: Callable[..., Any], *operands: Any) -> Any:
    """`function` of each cell, or of the operands themselves if none is an array."""
    if all(type(each) is Term or type(each) is int or isinstance(each, np.integer) for each in operands):
        return function(*map(operand_of, operands))
    return _wrapped(np.frompyfunc(function, len(operands), 1)(*map(cells_of, operands)))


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


Term._broadcast = staticmethod(broadcast)
Term.__array_ufunc__ = _ufunc
