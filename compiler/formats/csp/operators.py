"""The infix operators of `.csp`: on constants as in Python, and otherwise as calls of the IR."""

import operator
from collections.abc import Mapping
from typing import Any

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.evaluator import Undefined, evaluate
from cspc.compiler.formats.csp.values import Cases, constant, described, integer, single
from cspc.compiler.formats.derived import LARGEST_POWER
from cspc.compiler.formats.reading import Budget
from cspc.compiler.ir import FALSE, TRUE, Call, Choices, Domain, Expr, Symbol, Var
from cspc.compiler.ir.expr import all_of, any_of, member, neg, negation
from cspc.compiler.ir.operators import COMPARISONS
from cspc.compiler.ir.ranges import bounds, has_bounds
from cspc.compiler.ir.verify import Checker

_COMPARISON_OPS = {mark: op for op, mark in COMPARISONS.items()}
_FOLDED = frozenset({"add", "mul", "abs", "min", "max", "div", "mod", *COMPARISONS})
_MOST_BITS = 10 * limits.DIGITS // 3


def folded(node: Call) -> Expr:
    """Its value, if it is plain arithmetic on constants and is defined."""
    if node.op in ("and", "or", "not", "implies"):
        return _folded_logic(node)
    if node.op not in _FOLDED or any(type(arg) is not int for arg in node.args):
        return node
    if node.op == "mul" and 0 not in node.args:
        _check_size(sum(integer(factor).bit_length() - 1 for factor in node.args))
    try:
        return int(evaluate(node, {})) if node.args or node.op in ("add", "mul") else node
    except Undefined:
        return node


def _folded_logic(node: Call) -> Expr:
    match node:
        case Call("not", (int(operand),)):
            return int(not operand)
        case Call("implies", (int(premise), conclusion)):
            return conclusion if premise else TRUE
        case Call("and" | "or" as op, operands):
            if any(type(operand) is int and bool(operand) == (op == "or") for operand in operands):
                return int(op == "or")
            left = tuple(operand for operand in operands if type(operand) is not int)
            if len(left) == 1 and len(operands) > 1:
                return left[0]
            return Call(op, left) if left else int(op == "and")
    return node


def negative(operand: Expr) -> Expr:
    return -operand if isinstance(operand, int) else neg(operand)


def compared(left: Any, mark: str, right: Any, folds: bool) -> Expr:
    op = _COMPARISON_OPS[mark]
    if op in ("eq", "ne") and Cases in (type(left), type(right)):
        same = _same_case(left, right) if type(left) is Cases else _same_case(right, left)
        return same if op == "eq" else folded(negation(same))
    node = Call(op, (single(left), single(right)))
    if not folds:
        return node
    if op in ("eq", "ne") and {int, Symbol}.issuperset(map(type, node.args)):
        return int((node.args[0] == node.args[1]) == (op == "eq"))
    return folded(node)


def contained(value: Any, values: Domain | Choices, folds: bool) -> Expr:
    if type(value) is Cases:
        symbols = values if isinstance(values, Choices) else Choices(values.runs[0][:1] if values else ())
        return folded(any_of([FALSE, *(_same_case(value, Symbol(symbol)) for symbol in symbols)]))
    tested = single(value)
    return (
        int(constant(tested) in values) if folds and type(tested) in (int, Symbol) else member(tested, values)
    )


def _same_case(cases: Cases, other: Any) -> Expr:
    if type(other) is Cases:
        shared = (key for key in cases.conditions if key in other.conditions)
        both = (folded(all_of([cases.conditions[key], other.conditions[key]])) for key in shared)
        return folded(any_of([FALSE, *both]))
    if type(other := single(other)) is not Symbol and type(other) is not int:
        return Call("eq", (single(cases), other))
    if (name := str(constant(other))) not in cases.known:
        raise InputError(f"unknown name '{name}'{suggestion(name, cases.known)}")
    return cases.conditions.get(name, FALSE)


def repeated(left: Any, right: Any, budget: Budget) -> list[Any]:
    """A list times an integer, either way round."""
    listed, times = (left, integer(right)) if isinstance(left, list) else (right, integer(left))
    budget.spend(max(len(listed), 1) * max(times, 0))
    return list(listed) * max(times, 0)


def power(base: Expr, exponent: Any) -> Expr:
    if type(exponent) is not int or exponent < 0:
        raise InputError(f"an exponent must be a constant of 0 or more, and this is {described(exponent)}")
    if type(base) is int:
        _check_size((base.bit_length() - 1) * exponent)
        return int(base**exponent)
    if exponent > LARGEST_POWER:
        raise Unsupported(f"a variable's exponent can be at most {LARGEST_POWER}")
    return Call("mul", (base,) * exponent)


def divided(dividend: Expr, mark: str, divisor: Expr, variables: Mapping[Var, Any]) -> Expr:
    """Python rounds down, and the IR toward zero. They agree only where nothing is negative."""
    op, on_constants = ("div", operator.floordiv) if mark == "//" else ("mod", operator.mod)
    if type(dividend) is int and type(divisor) is int:
        if not divisor:
            raise InputError("division by zero")
        return int(on_constants(dividend, divisor))
    node = Call(op, (dividend, divisor))
    Checker(variables).number(node, mark)
    if not has_bounds(node, variables) or any(bounds(arg, variables)[0] < 0 for arg in node.args):
        raise InputError(f"{mark} needs variables that cannot be negative; write {op}(a, b), which truncates")
    return node


def _check_size(bits: int) -> None:
    if bits > _MOST_BITS:
        raise Unsupported(f"a number has more than {limits.DIGITS} digits")
