"""Expressions that are built with Python's operators."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable, Sequence
from opcode import opmap
from typing import Any, ClassVar, NoReturn, SupportsIndex, TypeAlias

from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.ir import Call, Expr, Symbol
from cspc.compiler.ir.integers import whole
from cspc.compiler.modelling.constants import Values, value_of, values_of
from cspc.compiler.modelling.messages import described, excerpt, text, warn
from cspc.compiler.modelling.ownership import Owner, is_condition, owner_of, span_of

Operand: TypeAlias = "Term | SupportsIndex | str | tuple[int | str, ...]"
Method: TypeAlias = "Callable[[Term, Any], Term]"

_LARGEST_EXPONENT = 1_000
_TRUNCATING = "write cspc.div(a, b) or cspc.mod(a, b); unlike // and %, they truncate toward zero"
_WRAP = "wrap an array or a series of terms in cspc.ndarray"
_blank = object.__new__
_new: Any = tuple.__new__  # makes a `Call` in a third of its constructor's time


def _operator(build: Callable[[Any, Any], Term], function: Any, reflected: bool = False) -> Method:
    """A binary operator. With an array for its other operand, `function` is applied to each cell."""

    def method(self: Term, other: Any) -> Term:
        if type(other) is not Term and type(other) is not int:
            if getattr(other, "ndim", 0) > 0:
                return Term._broadcast(function, *((other, self) if reflected else (self, other)))
            other = operand_of(other)
        return build(other, self) if reflected else build(self, other)

    return method


def _comparison(op: str) -> Method:
    def compare(left: Term, right: Any) -> Term:
        if type(right) is int:
            return term(_new(Call, (op, (left.expr, right), ())), left._owner)
        owner = left._owner if left._owner is right._owner else owner_of((left, right))
        return term(_new(Call, (op, (left.expr, right.expr), ())), owner)

    return _operator(compare, getattr(operator, op))


def _both_ways(build: Callable[[Any, Any], Term], function: Any) -> tuple[Method, Method]:
    return _operator(build, function), _operator(build, function, reflected=True)


def _associative(op: str) -> Callable[[Any, Any], Term]:
    def join(left: Any, right: Any) -> Term:
        """`joined` for two operands, written out, since most of a large model is built here."""
        made, nested, owner = _blank(Term), False, None
        first, second = left, right
        if type(left) is not int:
            owner = left._owner
            if left._pending is None or left._expr != op:
                first = left._expr if left._pending is None else left.expr
            if first is left or (type(first) is Call and first[0] == op):
                first, nested = left, True
        if type(right) is not int:
            if right._owner is not owner:
                owner = right._owner if owner is None else owner_of((left, right))
            if right._pending is None or right._expr != op:
                second = right._expr if right._pending is None else right.expr
            if second is right or (type(second) is Call and second[0] == op):
                second, nested = right, True
        made._owner = owner
        if nested:
            made._expr, made._pending = op, (first, second)
        else:
            made._expr, made._pending = _new(Call, (op, (first, second), ())), None
        return made

    return join


_add = _associative("add")


def _xor(left: Any, right: Any) -> Term:
    for side in (left, right):
        if not is_condition(side):
            raise InputError(f"^ joins conditions, and {described(side)} is not one; for a power, write **")
    return applied("ne", (left, right))


def _flooring(op: str) -> Callable[[Any, Any], Term]:
    """`//` or `%`, where flooring and truncating are the same."""

    def divide(dividend: Any, divisor: Any) -> Term:
        for side in (dividend, divisor):
            if (span := span_of(side)) is None or span[0] < 0:
                raise TypeError(f"{described(side)} may be negative; {_TRUNCATING}")
        return applied(op, (dividend, divisor))

    return divide


def _power(base: Any, exponent: Any) -> Term:
    if type(exponent) is int and exponent < 0:
        raise InputError(f"an exponent cannot be negative, as {exponent} is")
    span = span_of(exponent)
    if span is None or span[1] > _LARGEST_EXPONENT:
        raise Unsupported(
            f"the exponent {described(exponent)} must be an integer up to {_LARGEST_EXPONENT:,}"
        )

    def raised(times: int) -> Any:
        if type(base) is int:
            return base**times
        return joined("mul", [base] * times) if times else base * 0 + 1  # undefined where the base is

    if type(exponent) is int:
        return raised(exponent) if exponent != 1 else base  # type: ignore[no-any-return]
    return applied("element", [*map(raised, range(max(span[1], 0) + 1)), exponent])


class Term:
    """An expression over variables, which prints as `.csp` text.

    It has `+ - * // % **`, `abs` and the comparisons. `&`, `|`, `^` and `~` stand for and, or, exclusive or
    and not. A string stands for a symbol.
    """

    # A sum of sums holds only its operator and its `_pending` operands until it is used, and so for products,
    # `and`, `or`, `min` and `max`. One that is built in a loop takes linear time, and comes out as one call.
    __slots__ = ("_expr", "_owner", "_pending")
    __pandas_priority__ = 5_000  # above a data frame's, so that pandas leaves the work to us
    _broadcast: ClassVar[Callable[..., Term]]  # given by `ndarrays`, which builds on this module
    __array_ufunc__: ClassVar[Callable[..., Any] | None] = None  # likewise

    def __init__(self, expr: Expr) -> None:
        self._expr = expr
        self._owner: Owner = None
        self._pending: Sequence[Any] | None = None

    @property
    def expr(self) -> Expr:
        """The expression, in the IR."""
        if self._pending is not None:
            op, args, stack = self._expr, [], list(self._pending)
            while stack:
                item = stack.pop()
                if isinstance(item, Term):
                    stack += item._pending or item._expr.args  # type: ignore[union-attr]
                else:
                    args.append(item)
            self._expr, self._pending = _new(Call, (op, tuple(args[::-1]), ())), None
        return self._expr

    __add__, __radd__ = _both_ways(_add, operator.add)
    __sub__, __rsub__ = _both_ways(lambda left, right: _add(left, -right), operator.sub)
    __mul__, __rmul__ = _both_ways(_associative("mul"), operator.mul)
    __floordiv__, __rfloordiv__ = _both_ways(_flooring("div"), operator.floordiv)
    __mod__, __rmod__ = _both_ways(_flooring("mod"), operator.mod)
    __pow__, __rpow__ = _both_ways(_power, operator.pow)
    __and__, __rand__ = _both_ways(_associative("and"), operator.and_)
    __or__, __ror__ = _both_ways(_associative("or"), operator.or_)
    __xor__, __rxor__ = _both_ways(_xor, operator.xor)
    __eq__, __ne__ = _comparison("eq"), _comparison("ne")  # type: ignore[assignment]
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("lt", "le", "gt", "ge"))

    def __truediv__(self, other: object) -> NoReturn:
        raise TypeError(f"there are no fractions: multiply out, or {_TRUNCATING}")

    __rtruediv__ = __truediv__

    def __pos__(self) -> Term:
        return self

    def __neg__(self) -> Term:
        return term(_new(Call, ("neg", (self.expr,), ())), self._owner)

    def __abs__(self) -> Term:
        return term(_new(Call, ("abs", (self.expr,), ())), self._owner)

    def __invert__(self) -> Term:
        return term(_new(Call, ("not", (self.expr,), ())), self._owner)

    def within(self, values: Values) -> Term:
        """The condition that this is one of `values`."""
        return applied("in", [self], values_of(values))

    def field(self, position: int) -> Term:
        """One field of a tuple, counted from 0."""
        return applied("field", [self], value_of(position))

    def __bool__(self) -> bool:
        # Comparing a series, pandas would take a TypeError for a plain False.
        if sys._getframe(1).f_globals.get("__name__", "").startswith("pandas.core.ops"):
            raise InputError(f"pandas cannot hold the condition {excerpt(self.expr)}; {_WRAP}")
        raise TypeError(
            f"{excerpt(self.expr)} has no truth value yet: write & | ~ for and, or, not; split a < b < c; "
            f"use cspc.minimum, maximum, all_of and any_of; {_WRAP}"
        )

    def __hash__(self) -> int:
        # A term can be a key, as in a hint. But `x in {1, 2}` would be a plain False, which the model would
        # silently get, and only the caller's instruction tells the two uses apart.
        caller = sys._getframe(1)
        if caller.f_code.co_code[caller.f_lasti] == opmap["CONTAINS_OP"]:
            raise TypeError(f"`in` cannot wait for the value of {excerpt(self.expr)}; write .within(values)")
        if caller.f_code.co_name == "isin":  # pandas drops any error from here
            warn(f"isin is always false of a term; {_WRAP}, and write .within(values)")
        return id(self) >> 4

    def __index__(self) -> NoReturn:
        raise TypeError(
            f"{excerpt(self.expr)} has no value yet; to index by it, wrap the data in cspc.ndarray(data)"
        )

    def __repr__(self) -> str:
        return text(self.expr)

    def __format__(self, spec: str) -> str:
        return format(repr(self), spec)


def term(expr: Expr, owner: Owner) -> Term:
    made = _blank(Term)
    made._expr, made._owner, made._pending = expr, owner, None
    return made


def operand_of(given: Any) -> Term | int:
    if isinstance(given, Term) or type(given) is int:
        return given
    if getattr(given, "ndim", None) == 0 and type(number := whole(given)) is int and given.dtype.kind != "f":
        return number
    if isinstance(given, list | set | range) or getattr(given, "ndim", 0) > 0 or hasattr(given, "_cells"):
        raise InputError(
            f"expected one term or value, not {described(given)}; "
            "sum it, use .within(values), or go cell by cell with cspc.ndarray"
        )
    if getattr(given, "shape", None) == () and given.dtype == object:
        return operand_of(given.item())
    value = value_of(given)
    return value if isinstance(value, int) else term(Symbol(value), None)


def expr_of(given: Any) -> Expr:
    operand = operand_of(given)
    return operand if isinstance(operand, int) else operand.expr


def applied(op: str, operands: Sequence[Any], *data: Any) -> Term:
    """A call on `operands`, each a term or an `int`."""
    args = tuple([x if type(x) is int else x.expr if x._pending else x._expr for x in operands])
    return term(_new(Call, (op, args, data)), owner_of(operands))


def joined(op: str, operands: Sequence[Any]) -> Term:
    """As `applied`, for an associative operator: an operand that has the same one gives up its own."""
    if not operands and op in ("min", "max"):
        raise InputError(f"{op} needs at least one item")
    args, nested = [], False
    for each in operands:
        if type(each) is not int:
            expr = each._expr if each._pending is None else None if each._expr == op else each.expr
            if expr is None or (type(expr) is Call and expr[0] == op):
                nested = True
            else:
                each = expr
        args.append(each)
    made = _blank(Term)
    made._owner = owner_of(operands)
    made._expr, made._pending = (op, args) if nested else (_new(Call, (op, tuple(args), ())), None)
    return made
