"""The IR's functions and global constraints, over terms. Each means what it does in the text format."""

from collections.abc import Iterable
from typing import Any, TypeAlias

from cspc.compiler.ir import Rows, Value, call
from cspc.compiler.ir.operators import SIGNATURES
from cspc.compiler.ir.signature import Kind
from cspc.compiler.modelling.terms import Operand, Term, Values, expr_of, value_of, values_of

Operands: TypeAlias = Iterable[Operand]

_CONVERTERS: dict[Kind, Any] = {
    Kind.EXPR: expr_of,
    Kind.LIST: lambda items: [expr_of(item) for item in items],
    Kind.INT: value_of,
    Kind.INTS: lambda items: [value_of(item) for item in items],
    Kind.SET: values_of,
    Kind.ROWS: lambda rows: Rows([None if cell is None else value_of(cell) for cell in row] for row in rows),
}


def _term(op: str, *parts: object) -> Term:
    return Term(call(op, *(_CONVERTERS[kind](part) for kind, part in zip(SIGNATURES[op], parts))))


def div(dividend: Operand, divisor: Operand) -> Term:
    """Truncates toward zero, unlike `//`."""
    return _term("div", dividend, divisor)


def mod(dividend: Operand, divisor: Operand) -> Term:
    """Takes the sign of the dividend, unlike `%`."""
    return _term("mod", dividend, divisor)


def minimum(items: Operands) -> Term:
    return _term("min", items)


def maximum(items: Operands) -> Term:
    return _term("max", items)


def element(items: Operands, index: Operand) -> Term:
    return _term("element", items, index)


def all_of(conditions: Operands) -> Term:
    return _term("and", conditions)


def any_of(conditions: Operands) -> Term:
    return _term("or", conditions)


def implies(premise: Operand, conclusion: Operand) -> Term:
    return _term("implies", premise, conclusion)


def alldifferent(items: Operands) -> Term:
    return _term("alldifferent", items)


def alldifferent_except(items: Operands, exempt: Values) -> Term:
    return _term("alldifferent_except", items, exempt)


def alldiff_atmost(items: Operands, most: int, scarce: Values) -> Term:
    return _term("alldiff_atmost", items, most, scarce)


def covers(items: Operands, wanted: Values) -> Term:
    return _term("covers", items, wanted)


def cardinality(items: Operands, values: Iterable[int], lows: Iterable[int], highs: Iterable[int]) -> Term:
    return _term("cardinality", items, values, lows, highs)


def increasing(items: Operands) -> Term:
    return _term("increasing", items)


def rising(items: Operands, skip: Values = ()) -> Term:
    return _term("rising", items, skip)


def rising_bands(items: Operands, groups: Iterable[int], width: int, skip: Values = ()) -> Term:
    return _term("rising_bands", items, groups, width, skip)


def lex_le(left: Operands, right: Operands) -> Term:
    return _term("lex_le", left, right)


def lex_lt(left: Operands, right: Operands) -> Term:
    return _term("lex_lt", left, right)


def table(items: Operands, rows: Iterable[Iterable[Value | None]]) -> Term:
    """None in a row matches anything."""
    return _term("table", items, rows)


def regular(items: Operands, transitions: Iterable[tuple[int, int, int]], start: int, finals: Values) -> Term:
    return _term("regular", items, transitions, start, finals)


def subcircuit(successors: Operands) -> Term:
    return _term("subcircuit", successors)


def inverse(forward: Operands, backward: Operands) -> Term:
    return _term("inverse", forward, backward)


def no_overlap(starts: Operands, lengths: Operands) -> Term:
    return _term("no_overlap", starts, lengths)


def no_overlap_2d(xs: Operands, ys: Operands, widths: Operands, heights: Operands) -> Term:
    return _term("no_overlap_2d", xs, ys, widths, heights)


def cumulative(starts: Operands, lengths: Operands, heights: Operands, capacity: Operand) -> Term:
    return _term("cumulative", starts, lengths, heights, capacity)
