"""Cutting expressions that a loop has nested too deep, such as `end = maximum([end, ready]) + length`."""

from cspc.compiler import limits
from cspc.compiler.ir import Call, Expr, Model
from cspc.compiler.ir.helpers import Helpers
from cspc.compiler.ir.ranges import has_bounds, is_total


def with_shallow_expressions(model: Model) -> Model:
    """Deep parts become helper variables. One that may be undefined must stay in its condition."""
    helpers = Helpers(model)
    done: dict[int, tuple[Expr, int]] = {}  # by identity, with its depth; hashing a deep tuple can crash

    def cut(root: Expr) -> Expr:
        stack = [root] if type(root) is Call else []
        while stack:  # a loop, since recursion is what the limit guards against
            node = stack[-1]
            if waiting := [arg for arg in node.args if type(arg) is Call and id(arg) not in done]:
                stack += waiting
            elif id(stack.pop()) not in done:
                inner = [done[id(arg)] if type(arg) is Call else (arg, 0) for arg in node.args]
                rebuilt = Call(node.op, tuple(arg for arg, _ in inner), node.data)
                done[id(node)] = named(rebuilt, 1 + max((depth for _, depth in inner), default=0))
        return done[id(root)][0] if type(root) is Call else root

    def named(node: Call, depth: int) -> tuple[Expr, int]:
        in_reach = limits.NESTING // 4 <= depth < limits.NESTING
        if in_reach and has_bounds(node, helpers.domains) and is_total(node, helpers.domains):
            return helpers.name(node), 0
        return node, depth

    return helpers.added_to(model.mapped(cut))
