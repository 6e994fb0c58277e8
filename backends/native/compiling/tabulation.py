"""Evaluating an expression for many assignments at once, a column at a time."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any

from cspc.compiler.ir import Call, Expr, Var
from cspc.compiler.ir.globals import GLOBALS
from cspc.compiler.ir.signature import unpack

_DIGITS = bytes.maketrans(b"\0\1", b"01")


def _div(dividend: int, divisor: int) -> int:
    # A layout may hold values that the domain lacks, so what is undefined must not raise.
    if not divisor:
        return 0
    return dividend // divisor if (dividend < 0) == (divisor < 0) else -(-dividend // divisor)


def _element(*operands: int) -> int:
    return operands[operands[-1]] if 0 <= operands[-1] < len(operands) else 0


_FIXED_ARITY: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in ("eq", "ne", "lt", "le", "gt", "ge", "neg", "abs")},
    "not": operator.not_,
    "implies": operator.le,
    "div": _div,
    "mod": lambda dividend, divisor: dividend - divisor * _div(dividend, divisor),
    "element": _element,
}
_ANY_ARITY: dict[str, Callable[[Iterable[int]], Any]] = {
    "add": sum,
    "mul": math.prod,
    "min": min,
    "max": max,
    "and": all,
    "or": any,
}
_OF_TWO = {"add": operator.add, "mul": operator.mul, "and": operator.and_, "or": operator.or_}


def tabulate(expr: Expr, columns: Mapping[Var, Sequence[int]], length: int) -> list[int]:
    """The value of `expr` in each row. A condition gives Booleans.

    >>> tabulate(Call("add", ("x", 1)), {"x": [3, 5]}, 2)
    [4, 6]
    """

    def column(node: Expr) -> Iterable[int]:
        if type(node) is not Call:
            return columns[node] if isinstance(node, str) else repeat(node, length)  # type: ignore[arg-type]
        op, args, data = node
        if op == "element" and all(type(item) is int for item in args[:-1]):
            return map(dict(enumerate(args[:-1])).get, column(args[-1]), repeat(0))  # type: ignore[arg-type]
        operands = [column(arg) for arg in args]
        if op in _FIXED_ARITY:
            return map(_FIXED_ARITY[op], *operands)
        if op in _OF_TWO and len(args) == 2:
            return map(_OF_TWO[op], *operands)
        if op == "in":
            return map((frozenset(data[0]) if data[0].size <= length else data[0]).__contains__, *operands)
        return map(_ANY_ARITY.get(op) or meaning(node), zip(*operands) if args else repeat((), length))

    return list(column(expr))


def meaning(node: Call) -> Callable[[Any], bool]:
    """Whether a global holds of these values for its operands."""
    if node.op == "table":
        plain = frozenset(node.data[0])
        starred = [row for row in plain if None in row]
        return lambda values: (
            values in plain or any(all(cell in (None, v) for cell, v in zip(row, values)) for row in starred)
        )
    definition = GLOBALS[node.op]
    return lambda values: bool(definition.holds(*unpack(definition.signature, list(values), node.data)))


def crossed(domains: Sequence[Sequence[int]]) -> list[list[int]]:
    """The columns of the product, in which the last varies fastest."""
    columns, run, repeats = [], math.prod(map(len, domains)), 1
    for values in domains:
        run //= len(values)
        columns.append(list(chain.from_iterable([repeat(value, run) for value in values])) * repeats)
        repeats *= len(values)
    return columns


def matrix(truths: Sequence[int], width: int) -> tuple[list[int], list[int]]:
    """The rows and the columns, as masks, of a matrix of truths given row by row."""
    digits = bytes(truths).translate(_DIGITS)[::-1]
    rows = [int(digits[start : start + width], 2) for start in range(0, len(digits), width)]
    columns = [int(digits[start::width], 2) for start in range(width)]
    return rows[::-1], columns[::-1]


def masks_by_result(results: Sequence[int]) -> dict[int, int]:
    """For each result, the mask of the rows that give it.

    >>> masks_by_result([5, 7, 5])
    {5: 5, 7: 2}
    """
    if type(results[0]) is bool and set(results) == {0, 1}:
        ones = int(bytes(results).translate(_DIGITS)[::-1], 2)
        return {0: ones ^ (1 << len(results)) - 1, 1: ones}
    masks = dict.fromkeys(map(int, results), 0)
    for at, result in enumerate(results):
        masks[result] |= 1 << at
    return masks
