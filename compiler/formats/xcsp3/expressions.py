"""Functional expressions such as `eq(add(%0,1),y)`, parsed once and then filled in many times."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple, Protocol, TypeAlias

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.formats.derived import Deriver, conjunction, odd
from cspc.compiler.formats.reading import Budget, check_nesting, integer, shown, size_of
from cspc.compiler.ir import Call, Expr, Symbol
from cspc.compiler.ir.domain import set_of
from cspc.compiler.ir.expr import any_of, eq, if_then_else, member, negation, sub, with_args
from cspc.compiler.ir.operators import BOOLEAN

Operands: TypeAlias = Sequence[Expr]
Template: TypeAlias = Callable[[Operands], Expr]  # from the values of %0, %1, ...

_TOKEN = re.compile(r"[(),]|[^\s(),]+")
_MANY = 1 << 60


class Context(Protocol):
    """What an expression needs of the file that it stands in."""

    budget: Budget
    needs_verifying: bool

    @property
    def deriver(self) -> Deriver: ...
    def condition(self, expr: Expr) -> Expr: ...
    def term(self, word: str) -> Expr: ...
    def rest(self) -> Operands: ...


class _Operator(NamedTuple):
    fewest: int
    most: int
    build: Callable[[Context, Operands], Expr]


def _plain(op: str, fewest: int, most: int) -> _Operator:
    return _Operator(fewest, most, lambda _, xs: Call(op, tuple(xs)))


def _logical(fewest: int, most: int, build: Callable[[Operands], Expr]) -> _Operator:
    return _Operator(fewest, most, lambda scope, xs: build(tuple(map(scope.condition, xs))))


def _chained(op: str, scope: Context, xs: Operands) -> Expr:
    if len(xs) == 2:
        return Call(op, tuple(xs))
    scope.budget.spend(sum(map(size_of, xs)))
    return conjunction([Call(op, pair) for pair in pairwise(xs)])


def _differ(_: Context, xs: Operands) -> Expr:
    return Call("ne" if len(xs) == 2 else "alldifferent", tuple(xs))


def _equivalent(scope: Context, xs: Operands) -> Expr:
    return _chained("eq", scope, [scope.condition(x) for x in xs])


def _choice(scope: Context, xs: Operands) -> Expr:
    test = scope.condition(xs[0])
    return if_then_else(test, _taken_if(scope, test, xs[1]), _taken_if(scope, negation(test), xs[2]))


def _taken_if(scope: Context, test: Expr, branch: Expr) -> Expr:
    """A branch that is not taken must not fail, so there its divisors become 1."""
    if type(branch) is not Call or branch.op in BOOLEAN:
        return branch
    operands = [_taken_if(scope, test, operand) for operand in branch.args]
    if branch.op in ("div", "mod") and not (isinstance(operands[1], int) and operands[1]):
        scope.budget.spend(size_of(test))
        scope.needs_verifying = True
        operands[1] = if_then_else(test, operands[1], 1)
    return with_args(branch, operands)


def among(scope: Context, xs: Operands) -> Expr:
    """The first is one of the rest."""
    tested, *options = xs
    constants = [x.value if isinstance(x, Symbol) else x for x in options if isinstance(x, int | Symbol)]
    if len(constants) == len(options) != 1:
        return member(tested, set_of(constants))
    if len(options) == 1:
        return eq(tested, options[0])
    scope.budget.spend(len(options) * (2 + size_of(tested)))
    return any_of(eq(tested, option) for option in options)


OPERATORS = {
    **{op: _plain(op, 1, 1) for op in ("neg", "abs")},
    **{op: _plain(op, 2, 2) for op in ("div", "mod")},
    **{op: _plain(op, 1, _MANY) for op in ("add", "mul", "min", "max")},
    **{op: _Operator(2, _MANY, partial(_chained, op)) for op in ("lt", "le", "gt", "ge", "eq")},
    "ne": _Operator(2, _MANY, _differ),
    "sub": _Operator(2, 2, lambda _, xs: sub(*xs)),
    "dist": _Operator(2, 2, lambda _, xs: Call("abs", (sub(*xs),))),
    "sqr": _Operator(1, 1, lambda scope, xs: scope.deriver.power(xs[0], 2)),
    "pow": _Operator(2, 2, lambda scope, xs: scope.deriver.power(*xs)),
    "not": _logical(1, 1, lambda xs: Call("not", tuple(xs))),
    "and": _logical(1, _MANY, lambda xs: Call("and", tuple(xs))),
    "or": _logical(1, _MANY, lambda xs: Call("or", tuple(xs))),
    "imp": _logical(2, 2, lambda xs: Call("implies", tuple(xs))),
    "xor": _logical(1, _MANY, odd),
    "iff": _Operator(2, _MANY, _equivalent),
    "if": _Operator(3, 3, _choice),
    "in": _Operator(1, _MANY, among),
    "notin": _Operator(1, _MANY, lambda scope, xs: negation(among(scope, xs))),
}


def template(text: str, scope: Context) -> Template:
    return _Parser(text, scope).whole()


class _Parser:
    def __init__(self, text: str, scope: Context) -> None:
        self._pending = ["", *reversed(_TOKEN.findall(text))]
        self._scope = scope

    def whole(self) -> Template:
        result = self._expression(0)
        if self._pending[-1]:
            raise InputError(f"unexpected {shown(self._pending[-1])} after an expression")
        return result

    def _expression(self, depth: int) -> Template:
        word = self._pending.pop()
        if word in ("", "(", ")", ","):
            raise InputError(f"expected an expression, found {shown(word)}")
        if self._pending[-1] != "(":
            if word[0] == "%":
                return itemgetter(parameter(word))
            leaf = self._scope.term(word)
            return lambda _: leaf
        if word not in OPERATORS:
            raise Unsupported(f"the operator {shown(word)} is not supported{suggestion(word, OPERATORS)}")
        if depth > limits.NESTING // 10:  # one operator can become several, so the result is measured too
            check_nesting(depth, "an expression is")
            self._scope.needs_verifying = True
        self._expect("(")
        return self._membership(word, depth + 1) if word in ("in", "notin") else self._call(word, depth + 1)

    def _membership(self, op: str, depth: int) -> Template:
        tested = self._expression(depth)
        for word in (",", "set", "("):
            self._expect(word)
        operands = self._operands(depth)
        self._expect(")")
        return self._applied(op, [tested, *operands])

    def _call(self, op: str, depth: int) -> Template:
        return self._applied(op, self._operands(depth))

    def _operands(self, depth: int) -> list[Template | None]:
        """Up to the closing bracket. None stands for `%...`."""
        operands: list[Template | None] = []
        while self._pending[-1] != ")":
            if operands:
                self._expect(",")
            if self._pending[-1] == "%...":
                self._pending.pop()
                operands.append(None)
            else:
                operands.append(self._expression(depth))
        self._pending.pop()
        return operands

    def _applied(self, op: str, operands: list[Template | None]) -> Template:
        scope, build = self._scope, OPERATORS[op].build
        fixed = [operand for operand in operands if operand is not None]
        if len(fixed) < len(operands):

            def with_the_rest(values: Operands) -> Expr:
                xs = [x for part in operands for x in ([part(values)] if part else scope.rest())]
                _check_arity(op, len(xs))
                return build(scope, xs)

            return with_the_rest
        _check_arity(op, len(fixed))
        if len(fixed) == 2:
            left, right = fixed
            return lambda values: build(scope, (left(values), right(values)))
        return lambda values: build(scope, [operand(values) for operand in fixed])

    def _expect(self, word: str) -> None:
        if self._pending[-1] != word:
            raise InputError(f"expected '{word}' in an expression, found {shown(self._pending[-1])}")
        self._pending.pop()


def parameter(word: str) -> int:
    if not word[1:].isdigit():
        raise InputError(f"expected a parameter such as %0, found {shown(word)}")
    return integer(word[1:])


def _check_arity(op: str, count: int) -> None:
    fewest, most, _ = OPERATORS[op]
    if not fewest <= count <= most:
        raise InputError(f"{op} takes {'at least ' * (most > fewest)}{fewest} operands, not {count}")
