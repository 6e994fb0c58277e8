"""Turning an intricate condition on two small variables into a table (Akgün et al.).

A table keeps arc consistency, which a chain of encoded operators does not.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import compress, product
from math import prod
from typing import Any

from cspc.backends.sat.arithmetic import truncated
from cspc.compiler.ir import Call, Domain, Expr, Var
from cspc.compiler.ir.expr import calls_in, scope, substitute
from cspc.compiler.ir.operators import COMPARISONS, CONNECTIVES

INTRICATE = frozenset({"abs", "div", "mod"})
_PAIRS = 5_000  # of values, in one table
_PLACES = ("first", "second")

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{op: getattr(operator, op) for op in (*COMPARISONS, "neg", "abs")},
    "not": operator.not_,
    "implies": operator.le,
    "div": truncated,
    "mod": lambda a, b: a - b * truncated(a, b),
}
_FOLDS: dict[str, Callable[..., Any]] = {
    "add": sum,
    "mul": prod,
    "min": min,
    "max": max,
    "and": all,
    "or": any,
}


def as_table(
    condition: Call, truth: bool, small: Mapping[Var, Domain]
) -> tuple[tuple[Var, ...], Sequence[tuple[int, ...]]] | None:
    """Its variables and allowed rows, if it is worth a table. `small` has the variables that may serve."""
    variables = scope(condition)
    if len(variables) != 2 or not all(var in small for var in variables):
        return None
    first, second = (small[var] for var in variables)
    ops = [node.op if node.args else "" for node in calls_in(condition)]
    if first.size * second.size > _PAIRS or not all(op in _FUNCTIONS or op in _FOLDS for op in ops):
        return None
    if sum(op in INTRICATE for op in ops) + (condition.op in CONNECTIVES) < 2:
        return None
    return variables, _rows(substitute(condition, dict(zip(variables, _PLACES))), truth, first, second)


@lru_cache(maxsize=256)
def _rows(shape: Expr, truth: bool, first: Domain, second: Domain) -> list[tuple[int, ...]]:
    pairs = list(product(first, second))
    verdicts = _column(shape, dict(zip(_PLACES, zip(*pairs))))
    return list(compress(pairs, verdicts if truth else map(operator.not_, verdicts)))


def _column(expr: Expr, columns: dict[Expr, Sequence[Any]]) -> Sequence[Any]:
    """The value of `expr` at every pair."""
    if expr not in columns:
        if type(expr) is not Call:
            return [expr] * len(columns[_PLACES[0]])
        operands = [_column(arg, columns) for arg in expr.args]
        folds = expr.op in _FOLDS
        columns[expr] = list(
            map(_FOLDS[expr.op], zip(*operands)) if folds else map(_FUNCTIONS[expr.op], *operands)
        )
    return columns[expr]
