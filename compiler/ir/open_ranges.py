"""Interval arithmetic where an end may be infinite, for variables that have no declared range."""

from collections import Counter
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from cspc.compiler import limits
from cspc.compiler.ir.expr import Call, Expr, Var
from cspc.compiler.ir.operators import BOOLEAN

End: TypeAlias = int | Decimal  # a Decimal is infinite; unlike a float, it mixes with integers of any size
INFINITY = Decimal("Infinity")
MOST_BITS = 3 * limits.DIGITS  # a larger bound is of no use, and costs time


class Interval(NamedTuple):
    low: End = -INFINITY
    high: End = INFINITY

    @property
    def is_finite(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    @property
    def magnitudes(self) -> "Interval":
        return Interval(max(self.low, -self.high, 0), max(-self.low, self.high))

    def meet(self, other: "Interval") -> "Interval":
        return Interval(max(self.low, other.low), min(self.high, other.high))

    def times(self, other: "Interval") -> "Interval":
        corners = [a * b if a and b else 0 for a in self for b in other]
        return Interval(min(corners), max(corners))

    def raised(self, exponent: int) -> "Interval":
        low, high = self if exponent % 2 else self.magnitudes
        return Interval(low**exponent, high**exponent)


def exactly(value: int) -> Interval:
    return Interval(value, value)


def up_to(magnitude: End) -> Interval:
    return Interval(-magnitude, magnitude)


def hull(intervals: Iterable[Interval]) -> Interval:
    lows, highs = zip(*intervals)
    return Interval(min(lows), max(highs))


def root(value: int, degree: int) -> int:
    """The largest integer whose power is at most `value`, which is not negative."""
    found = 0
    for bit in reversed(range(value.bit_length() // degree + 1)):
        if (found | 1 << bit) ** degree <= value:
            found |= 1 << bit
    return found


def interval(expr: Expr, of: Callable[[Var], Interval]) -> Interval:
    """It holds every value of `expr`. Besides the IR's operators, `expr` may use `pow`."""
    if not isinstance(expr, Call):
        return of(expr) if isinstance(expr, str) else exactly(expr) if isinstance(expr, int) else Interval()
    if expr.op in BOOLEAN:
        return Interval(0, 1)
    if expr.op == "mul":
        product = exactly(1)
        for factor, times in Counter(expr.args).items():
            product = product.times(interval(factor, of).raised(times))
        return product
    operands = [interval(arg, of) for arg in expr.args]
    lows, highs = [low for low, _ in operands], [high for _, high in operands]
    match expr.op, operands:
        case "add", _:
            return Interval(sum(lows), sum(highs))
        case "neg", [operand]:
            return operand.times(exactly(-1))
        case "abs", [operand]:
            return operand.magnitudes
        case "min" | "max", _:
            pick = min if expr.op == "min" else max
            return Interval(pick(lows), pick(highs))
        case "div", [dividend, divisor]:
            return dividend.times(Interval(-(divisor.low < 0), +(divisor.high > 0)))
        case "mod", [dividend, divisor]:
            return hull([dividend, exactly(0)]).meet(up_to(max(divisor.magnitudes.high - 1, 0)))
        case "element", [*items, _] if items:
            return hull(items)
        case "pow", [base, exponent]:
            largest = _largest_power(base.magnitudes.high, exponent.high)
            return Interval(0 if base.low >= 0 else -largest, largest)
    return Interval()


def _largest_power(base: End, exponent: End) -> End:
    if base <= 1 or exponent <= 0:
        return 1
    if isinstance(base, int) and isinstance(exponent, int) and base.bit_length() * exponent <= MOST_BITS:
        return int(base**exponent)
    return INFINITY
