"""Expressions that are built with Python's operators, and arrays of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from operator import index as as_integer
from typing import Any, NoReturn, SupportsIndex, TypeAlias, overload

from cspc.compiler.errors import InputError
from cspc.compiler.ir import Call, Choices, Domain, Expr, Symbol, Value
from cspc.compiler.ir import expr as ir
from cspc.compiler.ir.domain import set_of

Operand: TypeAlias = "Term | SupportsIndex | str | tuple[int | str, ...]"
Values: TypeAlias = Domain | Choices | Iterable[Value]


class Term:
    """An expression. `&`, `|` and `~` stand for and, or and not; a string stands for a symbol."""

    __slots__ = ("_chain", "_expr")
    __array_ufunc__ = None  # so that a numpy integer on the left leaves the work to us

    def __init__(self, expr: Expr) -> None:
        self._expr = expr
        self._chain: Term | None = None  # earlier operands of the same call, so that sum() takes linear time

    @property
    def expr(self) -> Expr:
        if self._chain is not None:
            links: list[Any] = [self]
            while links[-1]._chain is not None:
                links.append(links[-1]._chain)
            args = tuple(arg for link in reversed(links) for arg in link._expr.args)
            self._expr, self._chain = Call(links[0]._expr.op, args), None
        return self._expr

    def _joined(self, op: str, other: Expr) -> Term:
        if not (isinstance(self._expr, Call) and self._expr.op == op):
            return Term(Call(op, (self.expr, other)))
        longer = Term(Call(op, (other,)))
        longer._chain = self
        return longer

    def __add__(self, other: Operand) -> Term:
        return self._joined("add", expr_of(other))

    def __radd__(self, other: Operand) -> Term:
        return Term(ir.add(expr_of(other), self.expr))

    def __sub__(self, other: Operand) -> Term:
        return self._joined("add", ir.sub(0, expr_of(other)).args[1])

    def __rsub__(self, other: Operand) -> Term:
        return Term(ir.sub(expr_of(other), self.expr))

    def __mul__(self, other: Operand) -> Term:
        return self._joined("mul", expr_of(other))

    def __rmul__(self, other: Operand) -> Term:
        return Term(ir.mul(expr_of(other), self.expr))

    def __floordiv__(self, other: object) -> NoReturn:
        raise TypeError("write cspc.div(a, b) or cspc.mod(a, b); unlike // and %, they truncate toward zero")

    __rfloordiv__ = __truediv__ = __rtruediv__ = __mod__ = __rmod__ = __floordiv__

    def __neg__(self) -> Term:
        return Term(ir.neg(self.expr))

    def __abs__(self) -> Term:
        return Term(Call("abs", (self.expr,)))

    def __and__(self, other: Operand) -> Term:
        return self._joined("and", expr_of(other))

    def __or__(self, other: Operand) -> Term:
        return self._joined("or", expr_of(other))

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> Term:
        return Term(ir.negation(self.expr))

    def __eq__(self, other: Operand) -> Term:  # type: ignore[override]
        return Term(ir.eq(self.expr, expr_of(other)))

    def __ne__(self, other: Operand) -> Term:  # type: ignore[override]
        return Term(ir.ne(self.expr, expr_of(other)))

    def __lt__(self, other: Operand) -> Term:
        return Term(ir.lt(self.expr, expr_of(other)))

    def __le__(self, other: Operand) -> Term:
        return Term(ir.le(self.expr, expr_of(other)))

    def __gt__(self, other: Operand) -> Term:
        return Term(ir.gt(self.expr, expr_of(other)))

    def __ge__(self, other: Operand) -> Term:
        return Term(ir.ge(self.expr, expr_of(other)))

    def within(self, values: Values) -> Term:
        """The condition that this is one of `values`."""
        return Term(ir.member(self.expr, values_of(values)))

    def field(self, position: int) -> Term:
        """One field of a tuple, counted from 0."""
        return Term(Call("field", (self.expr,), (position,)))

    def __bool__(self) -> bool:
        raise TypeError(
            "an expression has no truth value yet: write & | ~ for and, or, not, and split a < b < c"
        )

    def __repr__(self) -> str:
        return f"Term({self.expr!r})"


class Array:
    """Terms in one or more dimensions. `grid[2, 3]` is a term, and so is `row[i]` for a variable `i`.

    Iterating gives every term, row by row. `grid[2, :]` and `grid[:, 3]` are arrays.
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

    def __eq__(self, other: object) -> NoReturn:
        # Python would compare the containers, and the model would get a plain True or False.
        raise TypeError(
            "arrays cannot be compared; compare their cells, as in (a == b for a, b in zip(x, y))"
        )

    def __len__(self) -> int:
        return sum(1 if isinstance(cell, Term) else len(Array(cell)) for cell in self._cells)


def _select(cells: Any, key: tuple[Any, ...]) -> Any:
    if not key:
        return cells
    if isinstance(key[0], slice):
        return [_select(cell, key[1:]) for cell in cells[key[0]]]
    if isinstance(key[0], Term):
        return _pick([_select(cell, key[1:]) for cell in cells], key[0])
    return _select(cells[key[0]], key[1:])


def _pick(cells: list[Any], index: Term) -> Any:
    if cells and not isinstance(cells[0], Term):
        return [_pick(list(column), index) for column in zip(*cells)]
    return Term(ir.element([cell.expr for cell in cells], index.expr))


def expr_of(operand: Operand) -> Expr:
    if isinstance(operand, Term):
        return operand.expr
    value = value_of(operand)
    return value if isinstance(value, int) else Symbol(value)


def value_of(value: Any) -> Value:
    if isinstance(value, str):
        return value
    try:
        if isinstance(value, tuple):
            return tuple(part if isinstance(part, str) else int(as_integer(part)) for part in value)
        return int(as_integer(value))
    except TypeError:
        raise InputError(f"{value!r} is not an integer, a symbol or a tuple of those") from None


def values_of(values: Values) -> Domain | Choices:
    if isinstance(values, Domain | Choices):
        return values
    if isinstance(values, range):
        rising = values if values.step > 0 else values[::-1]
        return Domain.range(rising.start, rising.stop - 1, rising.step)
    listed = [value_of(value) for value in values]
    return set_of(sorted(listed, key=repr) if isinstance(values, set | frozenset) else listed)
