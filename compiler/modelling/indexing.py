"""Indexing a numpy array by variables, under numpy's own rules for the shape of the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cspc.compiler.errors import InputError
from cspc.compiler.ir import Call
from cspc.compiler.modelling.lists import picked
from cspc.compiler.modelling.ownership import is_condition
from cspc.compiler.modelling.terms import Term


def settled(index: Any) -> Any:
    """One index of a key. Lists become arrays, which hold objects only if there is a term among them."""
    if isinstance(index, Term):
        return np.fromiter([index], object).reshape(())
    if isinstance(index, np.ndarray) and index.dtype == object:
        cells = np.asarray(index)
    elif isinstance(index, list | tuple | range) or hasattr(index, "_cells"):
        cells = np.array(index.tolist() if hasattr(index, "_cells") else index, dtype=object)
    else:
        return index
    if any(isinstance(cell, Term) for cell in cells.flat):
        return cells
    return np.array(cells.tolist()) if cells.size else cells.astype(int)


def is_variable(index: Any) -> bool:
    return isinstance(index, np.ndarray) and index.dtype == object


def select(array: NDArray[Any], key: list[Any]) -> Any:
    """`array[key]`, where some indices are variable: a term, or a plain array of them."""
    axes = _axes(key, array.ndim)
    variable = {axis: index for axis, index in zip(axes, key) if is_variable(index)}
    for axis, index in variable.items():
        _refuse_mask(index, array.shape[axis : axis + index.ndim])
    # With 0 for each variable index, numpy says which cells the result draws on, and how it is laid out.
    zeroed = [np.zeros(index.shape, int) if is_variable(index) else index for index in key]
    frame = [1 if axis in variable else size for axis, size in enumerate(array.shape)]
    blocks = np.moveaxis(array, list(variable), range(-len(variable), 0))
    numbers = np.arange(int(np.prod(frame))).reshape(frame)[tuple(zeroed)]
    columns = []
    for at, (axis, index) in enumerate(zip(axes, key)):
        if is_variable(index):
            along = index.reshape([-1 if other == axis else 1 for other in range(array.ndim)])
            spread = np.broadcast_to(along, (*frame[:axis], index.size, *frame[axis + 1 :]))
            counted = [*zeroed[:at], np.arange(index.size).reshape(index.shape), *zeroed[at + 1 :]]
            columns.append(np.asarray(spread[tuple(counted)], dtype=object).ravel())
    outer = blocks.shape[: -len(variable)]
    cells = (
        cell_at(blocks[np.unravel_index(number, outer) if outer else ()], indices)
        for number, *indices in zip(np.ravel(numbers), *columns)
    )
    return np.fromiter(cells, object).reshape(np.shape(numbers))[()]


def cell_at(block: NDArray[Any], indices: Sequence[Any]) -> Any:
    """One index for each dimension, each a term or an integer."""
    terms = [index for index in indices if isinstance(index, Term)]
    rest = block[tuple(slice(None) if isinstance(index, Term) else index for index in indices)]
    return picked(rest.ravel().tolist(), rest.shape, terms) if terms else rest


def _axes(key: list[Any], dimensions: int) -> list[int]:
    """The first axis that each index applies to."""
    widths = [
        0 if index is None or index is ... else np.ndim(index) if np.asarray(index).dtype == bool else 1
        for index in key
    ]
    if sum(widths) > dimensions:
        raise IndexError(f"too many indices: the array has {dimensions}, and {sum(widths)} were given")
    axes, axis = [], 0
    for index, width in zip(key, widths):
        axes.append(axis)
        axis += dimensions - sum(widths) if index is ... else width
    return axes


def _refuse_mask(index: NDArray[Any], covered: tuple[int, ...]) -> None:
    """Conditions in the shape of the array are meant as a mask, and would be read as positions 0 and 1."""
    if index.ndim and index.shape == covered and all(map(is_condition, index.flat)):
        compared = any(isinstance(cell, Term) and type(cell.expr) is Call for cell in index.flat)
        if compared or covered[0] != 2:
            raise InputError("a mask cannot depend on variables; multiply by it, as in (x * mask).sum()")
