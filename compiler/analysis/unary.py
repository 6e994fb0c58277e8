"""The values of one variable that a condition allows, worked out on whole sets where it can be.

>>> allowed(eq(mod("x", 3), "r"), "x", Domain.range(0, 10**9), {"r": 2})
{2..999999998 by 3}
"""

from collections.abc import Mapping
from functools import lru_cache

from cspc.compiler.analysis.conditions import compared
from cspc.compiler.evaluator import Undefined, evaluate
from cspc.compiler.ir import EMPTY, Call, Domain, Expr, Var, scope
from cspc.compiler.ir.operators import BOOLEAN, MIRRORED

_TRIED_ONE_BY_ONE = 256

# Neighbouring variables mostly share their domains and conditions.
_both = lru_cache(256)(Domain.__and__)
_without = lru_cache(256)(Domain.__sub__)


class TooManyValues(Exception):
    """The condition has no form that works on sets, and the domain is too large to try value by value."""


def allowed(condition: Expr, var: Var, domain: Domain, others: Mapping[Var, int]) -> Domain:
    """The values in `domain` that make `condition` true, given the values of its other variables."""
    if type(condition) is Call and condition.op == "in" and condition.args == (var,):
        return _both(domain, condition.data[0])
    if var not in scope(condition) or not domain:
        return domain if domain and evaluate(condition, others) else EMPTY

    def where(part: Expr) -> Domain:
        return allowed(part, var, domain, others)

    match condition:
        case Call("and", args):
            for arg in args:
                domain = where(arg)
            return domain
        case Call("or", args):
            return Domain.union(map(where, args))
        case Call("not", (negated,)):
            return _without(domain, where(negated))
        case Call("implies", (premise, conclusion)):
            return _without(domain, where(premise)) | where(conclusion)
        case Call("eq" | "ne" as op, (Call(a) as left, Call(b) as right)) if a in BOOLEAN and b in BOOLEAN:
            first, second = where(left), where(right)
            only_first, only_second = _without(first, second), _without(second, first)
            differ = only_first | only_second if only_first and only_second else only_first or only_second
            return differ if op == "ne" else _without(domain, differ)
        case Call(op, (left, right)) if op in MIRRORED and not (var in scope(left) and var in scope(right)):
            if var in scope(right):
                op, left, right = MIRRORED[op], right, left
            try:
                if (found := _compared(op, left, evaluate(right, others), var, domain)) is not None:
                    return found
            except Undefined:
                return EMPTY
    if domain.size > _TRIED_ONE_BY_ONE:
        raise TooManyValues
    return Domain.of(value for value in domain if evaluate(condition, {**others, var: value}))


def _compared(op: str, left: Expr, bound: int, var: Var, domain: Domain) -> Domain | None:
    match left:
        case str():
            return compared(domain, op, bound)
        case Call("mod", (operand, int(modulus))) if (
            operand == var and 0 < modulus <= _TRIED_ONE_BY_ONE and op in ("eq", "ne")
        ):  # the rest of a larger modulus would take a run for each remainder
            size = abs(bound) if abs(bound) < modulus else None
            positive = Domain.range(size, domain.max, modulus) if size is not None and bound >= 0 else EMPTY
            negative = Domain.range(size, -domain.min, modulus) if size is not None and bound <= 0 else EMPTY
            equal = positive | negative.scaled(-1)
        case _:
            return None
    return _both(domain, equal) if op == "eq" else _without(domain, equal)
