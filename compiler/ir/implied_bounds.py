"""The bounds that constraints imply for variables that have no declared range.

Intervals are narrowed through each expression (Benhamou and others' HC4), and across the branches of a
disjunction. Where that leaves an end open, linear constraints are combined.
"""

from collections import ChainMap, Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, MutableMapping, Sequence
from contextlib import suppress

from cspc.compiler.ir.domain import Domain
from cspc.compiler.ir.expr import Call, Expr, Var, conjuncts, scope
from cspc.compiler.ir.fourier_motzkin import consequences
from cspc.compiler.ir.linear import Linear, linear
from cspc.compiler.ir.model import Domains, Model
from cspc.compiler.ir.open_ranges import (
    INFINITY,
    MOST_BITS,
    Interval,
    exactly,
    hull,
    interval,
    root,
    up_to,
)
from cspc.compiler.ir.operators import BOOLEAN

_REVISITS = 8  # for each variable, since a cycle such as x < y < x would narrow for ever


class _Contradiction(Exception):
    pass


def implied_bounds(
    conditions: Iterable[Expr], domains: Domains, unbounded: Collection[Var]
) -> dict[Var, Interval] | None:
    """For each of `unbounded`, whose domains are ignored. None if the conditions surely have no solution."""
    box = _Box(domains, {var: Interval() for var in domains if var in unbounded})
    facts: list[Expr | Linear] = [
        c for c in _unfolded(conditions) if not box.ranges.keys().isdisjoint(scope(c))
    ]
    try:
        box.propagate(facts)
        sums = [box.open_part(total) for fact in facts for total in _at_most_zero(fact)]
        box.propagate([*facts, *consequences(sums)])
    except _Contradiction:
        return None
    return dict(box.ranges)


def no_better_outside(model: Model, best: int) -> bool:
    """Whether every solution with a better objective than `best` would lie within the assumed ranges."""
    if model.objective is None or model.soft or model.tie_breakers or model.symbolic:
        return False
    better = Call("gt" if model.objective.maximize else "lt", (model.objective.expr, best))
    ranges = implied_bounds([better, *(expr for expr, _ in model.constraints)], model.domains, model.assumed)
    return ranges is None or all(
        model.domains[var].min <= low and high <= model.domains[var].max
        for var, (low, high) in ranges.items()
    )


def _unfolded(conditions: Iterable[Expr]) -> list[Expr]:
    """With each Boolean that stands for a condition replaced by it, in disjunctions and their branches."""
    parts = [part for condition in conditions for part in conjuncts(condition)]
    meanings: dict[Expr, Expr] = {}
    for part in parts:
        match part:
            case Call("eq", (str(name), Call(op) as meaning)) if op in BOOLEAN:
                meanings[name] = meaning

    def unfold(condition: Expr, depth: int) -> Expr:
        condition = meanings.get(condition, condition) if isinstance(condition, str) else condition
        if depth and isinstance(condition, Call) and condition.op in ("or", "and"):
            return Call(condition.op, tuple(unfold(arg, depth - 1) for arg in condition.args))
        return condition

    return [unfold(part, 2) for part in parts]


def _at_most_zero(fact: Expr | Linear) -> list[Linear]:
    match fact:
        case Linear():
            return [fact]
        case Call("le" | "lt" | "ge" | "gt" as op, (left, right)):
            terms, constant = linear(left, right) if op[0] == "l" else linear(right, left)
            return [Linear(terms, constant + (op[1] == "t"))]
        case Call("eq", (left, right)):
            return [linear(left, right), linear(right, left)]
    return []


def _listed_ranges(fact: Expr | Linear) -> Iterator[tuple[Expr, Interval]]:
    """Operands that must take one of the values that a constraint lists."""
    match fact:
        case Call("in", (tested,), (Domain() as values,)) if values:
            yield tested, Interval(values.min, values.max)
        case Call("table", xs, (rows,)):
            for x, column in zip(xs, zip(*rows)):
                if all(isinstance(cell, int) for cell in column):
                    yield x, Interval(min(column), max(column))
        case Call("subcircuit" | "inverse", xs):
            yield from ((x, Interval(0, len(xs) - 1)) for x in xs)


class _Box:
    def __init__(self, domains: Domains, ranges: MutableMapping[Var, Interval]) -> None:
        self._domains, self.ranges = domains, ranges
        self._changed: list[Var] = []

    def propagate(self, facts: Sequence[Expr | Linear]) -> None:
        watching = defaultdict(list)
        for at, fact in enumerate(facts):
            for part in fact.terms if isinstance(fact, Linear) else [fact]:
                for var in scope(part):
                    watching[var].append(at)
        due, visits = set(range(len(facts))), Counter[tuple[Var, int]]()
        while due:
            for at in sorted(due):
                self._require(facts[at])
            # Counted afresh whenever an end closes, so that this news always spreads.
            news = {(var, sum(isinstance(end, int) for end in self.ranges[var])) for var in self._changed}
            visits.update(news)
            due = {at for item in news if visits[item] <= _REVISITS for at in watching[item[0]]}
            self._changed.clear()

    def open_part(self, total: Linear) -> Linear:
        """A weaker inequality, with the least value in place of each bounded term."""
        shares = self._shares(total)
        terms = {term: factor for term, factor in total.terms.items() if not shares[term].is_finite}
        return Linear(terms, total.constant + sum(int(s.low) for s in shares.values() if s.is_finite))

    def _of(self, var: Var) -> Interval:
        return self.ranges.get(var) or Interval(self._domains[var].min, self._domains[var].max)

    def _shares(self, total: Linear) -> dict[Expr, Interval]:
        return {term: interval(term, self._of).times(exactly(factor)) for term, factor in total.terms.items()}

    def _require(self, fact: Expr | Linear) -> None:
        match fact:
            case Call("and", parts):
                for part in parts:
                    self._require(part)
            case Call("or", branches):
                self._require_any(branches)
            case Call("eq", (left, right)):  # a product's factors are bounded only by both its ends at once
                self._narrow(left, interval(right, self._of))
                self._narrow(right, interval(left, self._of))
        for total in _at_most_zero(fact):
            self._require_at_most_zero(total)
        for operand, allowed in _listed_ranges(fact):
            self._narrow(operand, allowed)

    def _require_any(self, branches: Sequence[Expr]) -> None:
        outcomes = []
        for branch in branches:
            narrowed: dict[Var, Interval] = {}
            with suppress(_Contradiction):
                _Box(self._domains, ChainMap(narrowed, self.ranges))._require(branch)
                outcomes.append(narrowed)
        if not outcomes:
            raise _Contradiction
        for var in outcomes[0]:
            self._narrow(var, hull(outcome.get(var, Interval()) for outcome in outcomes))

    def _require_at_most_zero(self, total: Linear) -> None:
        lows = {term: share.low for term, share in self._shares(total).items()}
        finite = {term: low for term, low in lows.items() if isinstance(low, int)}
        unknown, least = [term for term in lows if term not in finite], total.constant + sum(finite.values())
        if not unknown and least > 0:
            raise _Contradiction
        for term in () if len(unknown) > 1 else unknown or lows:
            factor = total.terms[term]
            most = (finite.get(term, 0) - least) // abs(factor)
            self._narrow(term, Interval(high=most) if factor > 0 else Interval(low=-most))

    def _narrow(self, expr: Expr, allowed: Interval) -> None:
        before = interval(expr, self._of)
        low, high = allowed = before.meet(allowed)
        if low > high:
            raise _Contradiction
        match expr:
            case str() if expr in self.ranges and allowed != before:
                if all(end.bit_length() <= MOST_BITS for end in allowed if isinstance(end, int)):
                    self.ranges[expr] = allowed
                    self._changed.append(expr)
            case Call("add", (operand, int(offset))):
                self._narrow(operand, Interval(low - offset, high - offset))
            case Call("mul", factors):
                self._narrow_factors(factors, allowed.magnitudes)
            case Call("abs", (operand,)):
                self._narrow(operand, up_to(high))
            case Call("min" | "max" as op, operands):
                for operand in operands:
                    self._narrow(operand, Interval(low=low) if op == "min" else Interval(high=high))
            case Call("element", (*items, index)):
                self._narrow(index, Interval(0, len(items) - 1))
            case Call("div", (dividend, divisor)):
                beyond = up_to(allowed.magnitudes.high + 1).times(interval(divisor, self._of))
                self._narrow(dividend, beyond)
                if allowed.magnitudes.low:
                    self._narrow(divisor, up_to(interval(dividend, self._of).magnitudes.high))
            case Call("pow", (base, exponent)):
                self._narrow_power(base, exponent, allowed.magnitudes)

    def _narrow_factors(self, factors: Sequence[Expr], size: Interval) -> None:
        for factor, times in Counter(factors).items():
            rest = interval(Call("mul", tuple(f for f in factors if f != factor)), self._of).magnitudes
            if (size.low or rest.low) and size.is_finite:
                self._narrow(factor, up_to(root(int(size.high // max(rest.low, 1)), times)))

    def _narrow_power(self, base: Expr, exponent: Expr, size: Interval) -> None:
        if not isinstance(size.high, int):
            return
        if size.low > 1 or interval(exponent, self._of).low > 0:
            self._narrow(base, up_to(size.high))
        if size.low > 1 or interval(base, self._of).magnitudes.low > 1:
            self._narrow(exponent, Interval(0 if size.low else -INFINITY, size.high.bit_length()))
