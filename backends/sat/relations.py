"""Turning an intricate condition on two small variables into a table (Akgün et al.).

A table keeps arc consistency, which a chain of encoded operators does not.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from cspc.compiler.analysis.tabulation import Row, nameless, rows_where
from cspc.compiler.ir import Call, Domain, Expr, Var
from cspc.compiler.ir.expr import calls_in, scope
from cspc.compiler.ir.globals import GLOBALS
from cspc.compiler.ir.operators import CONNECTIVES

INTRICATE = frozenset({"abs", "div", "mod"})
_PAIRS = 5_000  # of values, in one table


def as_table(
    condition: Call, truth: bool, small: Mapping[Var, Domain]
) -> tuple[tuple[Var, ...], Sequence[Row]] | None:
    """Its variables and allowed rows, if it is worth a table. `small` has the variables that may serve."""
    variables = scope(condition)
    if len(variables) != 2 or not all(var in small for var in variables):
        return None
    first, second = (small[var] for var in variables)
    ops = [node.op for node in calls_in(condition)]
    if first.size * second.size > _PAIRS or any(op in GLOBALS or op in ("in", "element") for op in ops):
        return None
    if sum(op in INTRICATE for op in ops) + (condition.op in CONNECTIVES) < 2:
        return None
    return variables, _rows(nameless(condition, variables), truth, first, second)


@lru_cache(maxsize=256)
def _rows(shape: Expr, truth: bool, first: Domain, second: Domain) -> list[Row]:
    return rows_where(shape, truth, {"0": first, "1": second})
