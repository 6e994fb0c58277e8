"""Consequences of linear inequalities, by Fourier and Motzkin's elimination in exact integers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from math import gcd
from typing import TypeAlias

from cspc.compiler.ir.expr import Expr
from cspc.compiler.ir.linear import Linear
from cspc.compiler.ir.open_ranges import MOST_BITS

_EFFORT = 200_000  # coefficients to compute, as the number of rows may square at each step
_Row: TypeAlias = frozenset[tuple[Expr, int]]


def consequences(sums: Iterable[Linear]) -> Iterator[Linear]:
    """Given sums that are at most 0, more such sums, over ever fewer terms.

    If the given ones bound every term, then with these the terms can be bounded one at a time.
    """
    system, effort = _System(), 0
    for total in sums:
        yield from system.add(total)
    for term in sorted(system.rows_with, key=lambda term: len(system.rows_with[term])):
        for upper, lower in system.eliminate(term):
            effort += len(upper.terms) + len(lower.terms)
            if effort > _EFFORT:
                return
            yield from system.add(_cancelled(term, upper, lower))


def _cancelled(term: Expr, upper: Linear, lower: Linear) -> Linear:
    a, b = -lower.terms[term], upper.terms[term]
    terms = {t: a * upper.terms.get(t, 0) + b * lower.terms.get(t, 0) for t in upper.terms | lower.terms}
    return Linear(
        {t: factor for t, factor in terms.items() if factor}, a * upper.constant + b * lower.constant
    )


class _System:
    def __init__(self) -> None:
        self.rows_with: dict[Expr, list[_Row]] = defaultdict(list)
        self._sums: dict[_Row, Linear] = {}

    def add(self, total: Linear) -> Iterator[Linear]:
        """Yields it in lowest terms, unless it tells nothing new."""
        divisor = gcd(*total.terms.values()) or 1
        total = Linear(
            {t: factor // divisor for t, factor in total.terms.items()}, -(-total.constant // divisor)
        )
        row = frozenset(total.terms.items())
        known = self._sums.get(row)
        if (known and known.constant >= total.constant) or any(f.bit_length() > MOST_BITS for _, f in row):
            return
        for term in () if known else total.terms:
            self.rows_with[term].append(row)
        self._sums[row] = total
        yield total

    def eliminate(self, term: Expr) -> Iterable[tuple[Linear, Linear]]:
        """Removes the sums with this term, and pairs those that bound it from above and from below."""
        removed = {row: self._sums.pop(row) for row in self.rows_with[term] if row in self._sums}
        uppers = [total for total in removed.values() if total.terms[term] > 0]
        lowers = [total for total in removed.values() if total.terms[term] < 0]
        for upper in uppers:
            # A sum that is bounded on both sides serves as a pivot, so that the rows do not multiply.
            if lower := removed.get(frozenset((t, -factor) for t, factor in upper.terms.items())):
                return [*product([upper], lowers), *product(uppers, [lower])]
        return product(uppers, lowers)
