"""Finite domains for variables declared as plain `var int`."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from cspc.compiler import limits
from cspc.compiler.ir import Call, Domain, Expr, Model, Var, scope
from cspc.compiler.ir.linear import Linear, linear
from cspc.compiler.ir.ranges import bounds
from cspc.compiler.run import notes

ASSUMED = Domain.range(-(2**31) + 1, 2**31 - 1)
_LOW, _HIGH = 0, 1


def bounded(model: Model, unbounded: Collection[Var]) -> Model:
    """With the bounds that the constraints imply, and where they imply none, with `ASSUMED`."""
    if not unbounded or not all(model.variables.values()):
        return model
    inference = _Inference(model, unbounded)
    inference.propagate()
    if open_ended := [var for var, ends in inference.ends.items() if None in ends]:
        others = f" and {len(open_ended) - 1} more" * (len(open_ended) > 1)
        notes.warning("assuming 32-bit values for %s%s, for want of bounds", open_ended[0], others)
    return replace(model, variables={**model.variables, **{v: inference.domain(v) for v in unbounded}})


class _Inference:
    """Each missing bound is set once, from the first sum that gives one; passes tighten it later."""

    def __init__(self, model: Model, unbounded: Collection[Var]) -> None:
        self._known = {var: domain for var, domain in model.domains.items() if var not in unbounded}
        self.ends: dict[Var, list[int | None]] = {v: [None, None] for v in model.variables if v in unbounded}
        self._sums: list[Linear] = []  # each is at most 0
        self._watching: dict[Var, list[int]] = defaultdict(list)
        for (expr, _), variables in zip(model.constraints, model.scopes):
            if watched := [var for var in variables if var in self.ends]:
                for found in _at_most_zero(expr):
                    for var in watched:
                        self._watching[var].append(len(self._sums))
                    self._sums.append(found)

    def propagate(self) -> None:
        due = set(range(len(self._sums)))
        while due:
            changed = [var for at in sorted(due) for var in self._apply(self._sums[at])]
            due = {at for var in changed for at in self._watching[var]}

    def domain(self, var: Var) -> Domain:
        low, high = self.ends[var]
        first = low if low is not None else min(high or 0, 0) + ASSUMED.min
        return Domain.range(first, high if high is not None else max(low or 0, 0) + ASSUMED.max)

    def _apply(self, total: Linear) -> Iterator[Var]:
        ends = {term: self._end(term, _LOW if factor > 0 else _HIGH) for term, factor in total.terms.items()}
        unknown = [term for term, end in ends.items() if end is None]
        least = total.constant + sum(total.terms[term] * (end or 0) for term, end in ends.items())
        for term in () if len(unknown) > 1 else unknown or ends:
            factor = total.terms[term]
            side, room = _HIGH if factor > 0 else _LOW, factor * (ends[term] or 0) - least
            if isinstance(term, str) and term in self.ends and self.ends[term][side] is None:
                if room.bit_length() > 3 * limits.DIGITS:
                    continue
                self.ends[term][side] = room // factor if factor > 0 else -(room // -factor)
                if None not in self.ends[term]:  # an empty domain has no bounds, and then none matter
                    self._known[term] = self.domain(term) or Domain.of([0])
                yield term

    def _end(self, term: Expr, side: int) -> int | None:
        if isinstance(term, str) and term in self.ends:
            return self.ends[term][side]
        return bounds(term, self._known)[side] if all(var in self._known for var in scope(term)) else None


def _at_most_zero(condition: Expr) -> list[Linear]:
    match condition:
        case Call("le" | "lt", (left, right)):
            return [linear(left, right)]
        case Call("eq", (left, right)):
            return [linear(left, right), linear(right, left)]
        case Call("in", (tested,), (Domain() as values,)) if values:
            return [linear(tested, values.max), linear(values.min, tested)]
    return []
