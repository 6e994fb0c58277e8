"""Conditions that have a cheaper encoding when they are put another way."""

from cspc.compiler.ir import FALSE, TRUE, Call, Expr
from cspc.compiler.ir.expr import all_of, any_of, ge, le
from cspc.compiler.ir.operators import MIRRORED


def as_bounds(membership: Call) -> Expr | None:
    """A sum in an interval, as two comparisons that need no integer for the sum."""
    (operand,), (values,) = membership.args, membership.data
    if type(operand) is Call and operand.op == "add" and values.is_interval:
        return all_of([ge(operand, values.min), le(operand, values.max)])
    return None


def without_abs(op: str, left: Expr, right: Expr) -> Expr | None:
    """A distance compared with a constant, as two linear comparisons that need no integer for it."""
    if type(left) is int:
        op, left, right = MIRRORED[op], right, left
    if type(left) is not Call or left.op != "abs" or type(right) is not int:
        return None
    if right < 0:
        return TRUE if op in ("gt", "ge", "ne") else FALSE
    sides = Call(op, (left.args[0], right)), Call(MIRRORED[op], (left.args[0], -right))
    return any_of(sides) if op in ("gt", "ge", "eq") else all_of(sides)
