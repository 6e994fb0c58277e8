"""Choosing propagators for linear constraints."""

from math import gcd

from cspc.backends.native.compiling.builder import Builder
from cspc.backends.native.propagators.base import Literal, Propagator
from cspc.backends.native.propagators.comparisons import Precedes, ReifiedEqual, ReifiedPrecedes
from cspc.backends.native.propagators.linear import (
    ReifiedSum,
    Sum,
    SumAtMost,
    SumDiffers,
    SumEquals,
    Terms,
)
from cspc.backends.native.store import LISTED
from cspc.compiler.ir import Domain
from cspc.compiler.ir.operators import NEGATED

_LONGEST = 64  # a longer sum becomes a tree of partial sums, so that a change costs little


def post_sum(builder: Builder, terms: Terms, op: str, bound: int, literal: Literal | None = None) -> None:
    """`terms op bound` holds, or holds just if `literal` does."""
    terms = _shortened(builder, terms)
    holds = _propagator(builder, terms, op, bound)
    if literal is not None:
        builder.add(_reified(builder, literal, holds, _propagator(builder, terms, NEGATED[op], bound)))
        if isinstance(holds, SumAtMost) and len(terms) > 1:
            builder.choices.append(literal[0])
    elif len(terms) < 2:
        while not holds.propagate():  # an equation closes in from one side at a time
            pass
    elif isinstance(holds, SumAtMost) and (pair := _pair(holds)):
        builder.add(Precedes(builder.store, *pair))
    else:
        builder.add(holds)


def _reified(builder: Builder, literal: Literal, holds: Sum, fails: Sum) -> Propagator:
    store = builder.store
    if pair := _pair(holds):
        x, gap, y = pair
        if isinstance(holds, SumAtMost):
            return ReifiedPrecedes(store, literal, x, gap, y)
        near = abs(store.low[x] + gap - store.low[y]) <= LISTED
        if near and store.bases[x] is not None and store.bases[y] is not None:
            equal = literal if isinstance(holds, SumEquals) else (literal[0], ~literal[1])
            return ReifiedEqual(store, equal, x, gap, y)
    return ReifiedSum(store, literal, holds, fails)


def _pair(comparison: Sum) -> tuple[int, int, int] | None:
    """`x`, `gap` and `y`, if it compares `x + gap` with `y`."""
    match sorted(comparison.terms):
        case [(-1, y), (1, x)]:
            return x, -comparison.bound, y
    return None


def _propagator(builder: Builder, terms: Terms, op: str, bound: int) -> Sum:
    if op in ("gt", "ge"):
        terms, bound = [(-weight, var) for weight, var in terms], -bound
    divisor = gcd(*[weight for weight, _ in terms]) or 1
    terms = [(weight // divisor, var) for weight, var in terms]
    if op not in ("eq", "ne"):
        return SumAtMost(builder.store, terms, (bound - (op in ("lt", "gt"))) // divisor)
    kind = SumEquals if op == "eq" else SumDiffers
    return kind(builder.store, [], 1) if bound % divisor else kind(builder.store, terms, bound // divisor)


def _shortened(builder: Builder, terms: Terms) -> Terms:
    if len(terms) <= _LONGEST:
        return terms
    step = _LONGEST // 4
    partial_sums = []
    for start in range(0, len(terms), step):
        divisor = gcd(*[weight for weight, _ in terms[start : start + step]])
        part = [(weight // divisor, var) for weight, var in terms[start : start + step]]
        least, most, _ = SumEquals(builder.store, part, 0).extent()
        total = builder.fresh(Domain.range(least, most), listed=False)
        builder.add(SumEquals(builder.store, [*part, (-1, total)], 0))
        partial_sums.append((divisor, total))
    return _shortened(builder, partial_sums)
