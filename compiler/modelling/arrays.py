"""Arrays of variables that iterate cell by cell, as `ModelBuilder.array` gives them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NoReturn, overload

from cspc.compiler.ir.integers import whole
from cspc.compiler.modelling.lists import picked
from cspc.compiler.modelling.messages import described, warn
from cspc.compiler.modelling.terms import Term

# The functions of numpy whose second parameter is an axis.
_REDUCTIONS = {
    "all",
    "amax",
    "amin",
    "any",
    "count_nonzero",
    "cumprod",
    "cumsum",
    "max",
    "min",
    "prod",
    "sum",
}


class Array:
    """Terms in one or more dimensions. `grid[2, 3]` is a term, and so is `row[i]` for a variable `i`.

    Iterating gives every term, row by row. `grid[2, :]` and `grid[:, 3]` are arrays. For arithmetic as in
    numpy, use `ModelBuilder.ndarray`, or wrap this in `cspc.ndarray`.
    """

    def __init__(self, cells: Sequence[Any]) -> None:
        self._cells = cells

    @overload
    def __getitem__(self, key: int | Term | tuple[int | Term, ...]) -> Term: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, key: slice | tuple[int | Term | slice, ...]) -> Array: ...
    def __getitem__(self, key: Any) -> Term | Array:
        found = _select(self._cells, key if isinstance(key, tuple) else (key,))
        return found if isinstance(found, Term) else Array(found)

    def __iter__(self) -> Iterator[Term]:
        for cell in self._cells:
            yield from (cell,) if isinstance(cell, Term) else Array(cell)

    def __reversed__(self) -> Iterator[Term]:
        return reversed(list(self))

    def __eq__(self, other: object) -> NoReturn:
        # Python would compare the containers, and the model would get a plain True or False.
        raise TypeError(
            "arrays cannot be compared; compare their cells, as in (a == b for a, b in zip(x, y)), "
            "or declare them with builder.ndarray"
        )

    __hash__ = object.__hash__

    def __len__(self) -> int:
        return sum(1 if isinstance(cell, Term) else len(Array(cell)) for cell in self._cells)

    def tolist(self) -> list[Any]:
        """The terms, in nested lists."""
        return [cell if isinstance(cell, Term) else Array(cell).tolist() for cell in self._cells]

    def __repr__(self) -> str:
        return repr(self.tolist())

    def __array__(self, dtype: object = None, copy: object = None) -> Any:
        import numpy as np

        if self._cells and not isinstance(self._cells[0], Term):
            warn("numpy reads this array as one flat row; to keep its shape, declare it with builder.ndarray")
        return np.fromiter(self, object)

    def __array_function__(self, function: Any, types: object, args: Any, options: dict[str, Any]) -> Any:
        """A reduction, or a function that is given an axis, sees the true shape. Others see one flat row."""
        import numpy as np

        from cspc.compiler.modelling.ndarrays import ndarray

        shaped = function.__name__ in _REDUCTIONS or options.get("axis") is not None

        def converted(given: Any) -> Any:
            if type(given) in (list, tuple):
                return type(given)(map(converted, given))
            return given if not isinstance(given, Array) else ndarray(given) if shaped else np.asarray(given)

        return function(*converted(args), **{key: converted(value) for key, value in options.items()})


def _select(cells: Any, key: tuple[Any, ...]) -> Any:
    if not key:
        return cells
    if isinstance(cells, Term):
        raise IndexError(f"too many indices: {cells} is one term")
    index, rest = key[0], key[1:]
    if isinstance(index, slice):
        return [_select(cell, rest) for cell in cells[index]]
    if isinstance(index, Term):
        return _pick([_select(cell, rest) for cell in cells], index)
    position = index if type(index) is int else whole(index)
    if position is None:
        raise TypeError(
            f"an index must be an integer, a slice or a term, not {described(index)}; "
            "builder.ndarray takes masks and lists too"
        )
    if not -len(cells) <= position < len(cells):
        raise IndexError(f"index {position} is outside 0..{len(cells) - 1}")
    return _select(cells[position], rest)


def _pick(cells: list[Any], index: Term) -> Any:
    if cells and not isinstance(cells[0], Term):
        return [_pick(list(column), index) for column in zip(*cells)]
    return picked(cells, [len(cells)], [index])
