"""Filling in a big group column by column, which leaves the loops over its rows to the interpreter's core."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, repeat
from typing import Any

from cspc.compiler.errors import InputError
from cspc.compiler.formats.reading import Budget, size_of
from cspc.compiler.ir import Call, Constraint, Expr, Origin

_BLANK = "%"
_Row = Sequence[Expr]


def stamped(fill: Callable[[_Row], Expr], rows: Sequence[_Row], budget: Budget) -> Iterator[Expr] | None:
    """`map(fill, rows)`, from one pattern with blanks; or None if it depends on what the arguments are."""
    if len(set(map(len, rows))) != 1 or Call in set(map(type, chain.from_iterable(rows))):
        return None
    first = fill(rows[0])
    try:
        pattern = fill([Call(_BLANK, (), (at,)) for at in range(len(rows[0]))])
    except InputError:  # a constant is needed where a blank stands
        return None
    if isinstance(first, Call) and first.op == "and":  # which is split into its parts
        return None
    if next(iter(_column(pattern, [[x] for x in rows[0]]))) != first:
        return None
    budget.spend(size_of(pattern) * len(rows))
    return iter(_column(pattern, list(zip(*rows))))


def constraints_of(exprs: Iterable[Expr], file: str | None, lines: Iterable[int]) -> Iterator[Constraint]:
    return _records(Constraint, exprs, _records(Origin, repeat(file), lines, repeat(None)))


def _column(pattern: Expr, columns: Sequence[_Row]) -> Iterable[Expr]:
    if not isinstance(pattern, Call) or not (pattern.args or pattern.op == _BLANK):
        return repeat(pattern)
    if pattern.op == _BLANK:
        return columns[int(pattern.data[0])]
    operands = zip(*[_column(operand, columns) for operand in pattern.args])
    return _records(Call, repeat(pattern.op), operands, repeat(pattern.data))


def _records(kind: Any, *fields: Iterable[Any]) -> Iterator[Any]:
    """Named tuples, made without their constructor, which is Python code."""
    return map(partial(tuple.__new__, kind), zip(*fields))
