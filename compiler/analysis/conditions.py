"""Tests of one variable against constants, and bounds on how many such tests hold.

>>> model = parse("var a, b in 1..5\\n(a == 1) + (b > 3) >= 1")
>>> counted_conditions(model.constraints[0].expr, model.domains)
Count(conditions=(Condition(var='a', values={1}), Condition(var='b', values=4..5)), low=1, high=2)
"""

from functools import lru_cache
from typing import NamedTuple

from cspc.compiler.ir import BOOL, Call, Domain, Domains, Expr, Var
from cspc.compiler.ir.expr import calls_in
from cspc.compiler.ir.linear import linear
from cspc.compiler.ir.operators import COMPARISONS, MIRRORED, PARTIAL


class Condition(NamedTuple):
    """That `var` takes one of `values`."""

    var: Var
    values: Domain

    def negated(self, domains: Domains) -> "Condition":
        return Condition(self.var, domains[self.var] - self.values)


class Count(NamedTuple):
    """From `low` to `high` of the conditions hold."""

    conditions: tuple[Condition, ...]
    low: int
    high: int


def bounds_a_count(node: Call) -> bool:
    """A quick look, to spare `counted_conditions` the ordinary sums."""
    return node.op in COMPARISONS and node.op != "ne" and any(map(_sums_conditions, node.args))


def counted_conditions(node: Call, domains: Domains) -> Count | None:
    """A comparison that `bounds_a_count`, as a count, if it is one."""
    terms, constant = linear(*node.args)
    op, signs = node.op, set(terms.values())
    if signs == {-1}:
        op, constant = MIRRORED[op], -constant
    elif signs != {1}:
        return None
    stated = tuple(found for term in terms if (found := condition(term, domains)))
    low = {"eq": -constant, "ge": -constant, "gt": 1 - constant}.get(op, 0)
    high = {"eq": -constant, "le": -constant, "lt": -1 - constant}.get(op, len(terms))
    return Count(stated, low, high) if len(stated) == len(terms) and always_defined(node) else None


def _sums_conditions(expr: Expr) -> bool:
    if type(expr) is not Call or expr.op != "add":
        return False
    first = next((arg for arg in expr.args if type(arg) is not int), None)
    return type(first) is Call and (first.op in ("eq", "in") or _sums_conditions(first))


def condition(expr: Expr, domains: Domains) -> Condition | None:
    """`expr` as a test of one variable against constants, if it is one."""
    match expr:
        case str() if domains[expr] <= BOOL:
            return Condition(expr, domains[expr].between(1, 1))
        case Call("in", (str(var),), (values,)):
            return Condition(var, domains[var] & values)
        case Call("not", (operand,)) if inner := condition(operand, domains):
            return inner.negated(domains)
        case Call(op, (str(var), int(value))) if op in COMPARISONS:
            return Condition(var, compared(domains[var], op, value))
        case Call(op, (int(value), str(var))) if op in COMPARISONS:
            return Condition(var, compared(domains[var], MIRRORED[op], value))
    return None


@lru_cache(4096)  # neighbouring variables mostly share their domains and conditions
def compared(domain: Domain, op: str, value: int) -> Domain:
    if op == "ne" or not domain:
        return domain - Domain.range(value, value)
    low = {"eq": value, "ge": value, "gt": value + 1}.get(op, domain.min)
    return domain.between(low, {"eq": value, "le": value, "lt": value - 1}.get(op, domain.max))


def always_defined(expr: Expr) -> bool:
    """`linear` drops terms that cancel, which is wrong for one that can be undefined."""
    return not any(node.op in PARTIAL for node in calls_in(expr))
