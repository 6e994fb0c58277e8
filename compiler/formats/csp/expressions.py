"""Reading `.csp` expressions, by recursive descent with Python's precedence."""

from collections.abc import Callable
from typing import Any, TypeAlias

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.formats.csp.constants import ConstantReader
from cspc.compiler.formats.csp.tokens import Token
from cspc.compiler.formats.reading import Budget
from cspc.compiler.ir import Call, Choices, Domain, Expr, Symbol, Var, call
from cspc.compiler.ir.expr import all_of, element, if_then_else, member, neg, negation
from cspc.compiler.ir.operators import COMPARISONS, SIGNATURES
from cspc.compiler.ir.signature import Kind

Operand: TypeAlias = Expr | list[Any]

FUNCTIONS = {op: op for op in SIGNATURES if op not in ("add", "mul", "and", "or", "not", "in", *COMPARISONS)}
FUNCTIONS |= {"sum": "add", "product": "mul", "all": "and", "any": "or"}
_COMPARISON_OPS = {mark: op for op, mark in COMPARISONS.items()}


class ExpressionReader(ConstantReader):
    def __init__(self, text: str, file: str | None) -> None:
        super().__init__(text, file)
        self.variables: dict[Var, Domain | Choices] = {}
        self.arrays: dict[str, list[Any]] = {}
        self._depth = 0
        self._budget = Budget(len(text))

    def expression(self) -> Expr:
        start = self.peek()
        return self._single(self._operand(), start)

    def _operand(self) -> Operand:
        return self._nested(self._conditional)

    def _nested(self, rule: Callable[[], Operand]) -> Operand:
        self._depth += 1
        if self._depth > 2 * limits.NESTING + 2:  # a printed call can take two brackets
            raise self.error(f"an expression is nested more than {limits.NESTING} deep", self.peek())
        operand = rule()
        self._depth -= 1
        return operand

    def _single(self, operand: Operand, start: Token) -> Expr:
        if isinstance(operand, list):
            raise self.error("expected one value here, found a list", start)
        return operand

    def _conditional(self) -> Operand:
        start, then = self.peek(), self._joined("or", "or", self._conjunction)
        if not self.accept("if"):
            return then
        condition = self._single(self._joined("or", "or", self._conjunction), start)
        self.expect("else")
        return if_then_else(condition, self._single(then, start), self.expression())

    def _joined(self, mark: str, op: str, rule: Callable[[], Operand]) -> Operand:
        start, first = self.peek(), rule()
        if self.kind != mark:
            return first
        operands = [self._single(first, start)]
        while self.accept(mark):
            operands.append(self._single(rule(), start))
        return Call(op, tuple(operands))

    def _conjunction(self) -> Operand:
        return self._joined("and", "and", self._negation)

    def _negation(self) -> Operand:
        start = self.peek()
        if self.accept("not"):
            return negation(self._single(self._nested(self._negation), start))
        return self._comparison()

    def _comparison(self) -> Operand:
        start, left = self.peek(), self._sum()
        links: list[Expr] = []
        while self.kind in _COMPARISON_OPS:
            op, right = _COMPARISON_OPS[self.take().kind], self._single(self._sum(), start)
            links.append(Call(op, (self._single(left, start), right)))
            left = right
        if self.kind == "in" or (self.kind == "not" and self.peek(1).kind == "in"):
            negated, _ = self.accept("not"), self.take()
            test = member(self._single(left, start), self.value_set())
            links.append(negation(test) if negated else test)
        return left if not links else links[0] if len(links) == 1 else all_of(links)

    def _sum(self) -> Operand:
        start, first = self.peek(), self._joined("*", "mul", self._signed)
        if self.kind not in ("+", "-"):
            return first
        terms = [self._single(first, start)]
        while self.kind in ("+", "-"):
            minus, term = self.take().kind == "-", self._single(self._joined("*", "mul", self._signed), start)
            terms.append(_negative(term) if minus else term)
        return Call("add", tuple(terms))

    def _signed(self) -> Operand:
        if self.kind not in ("-", "+"):
            return self._indexed()
        sign = self.take()
        operand = self._single(self._nested(self._signed), sign)
        return _negative(operand) if sign.kind == "-" else operand

    def _indexed(self) -> Operand:
        start, operand = self.peek(), self._atom()
        while self.accept("["):
            operand = self._select(operand, self.items(self._index, "]"), start)
        return operand

    def _index(self) -> Expr | slice:
        first = None if self.kind == ":" else self.expression()
        if first is not None and self.kind != ":":
            return first
        colon = self.take()
        if not isinstance(first, int | None):
            raise self.error("a slice needs constant bounds", colon)
        return slice(first, None if self.kind in ("]", ",") else self.integer())

    def _select(self, operand: Operand, indices: list[Expr | slice], start: Token) -> Operand:
        if not indices:
            return operand
        if not isinstance(operand, list):
            raise self.error("too many indices: only an array or a list can be indexed", start)
        index, rest = indices[0], indices[1:]
        if not isinstance(index, int):
            self._spend(len(operand[index] if isinstance(index, slice) else operand), start)
        if isinstance(index, slice):
            return [self._select(item, rest, start) for item in operand[index]]
        if not isinstance(index, int):
            return self._pick([self._select(item, rest, start) for item in operand], index, start)
        if not 0 <= index < len(operand):
            raise self.error(f"index {index} is outside 0..{len(operand) - 1}", start)
        return self._select(operand[index], rest, start)

    def _pick(self, items: list[Any], index: Expr, start: Token) -> Operand:
        """A variable index. Picking among rows gives a row, whose items each pick from a column."""
        if items and all(isinstance(item, list) and len(item) == len(items[0]) for item in items):
            return [self._pick(list(column), index, start) for column in zip(*items)]
        self._spend(len(items), start)
        return element([self._single(item, start) for item in items], index)

    def _atom(self) -> Operand:
        kind = self.kind
        if kind in ("number", "True", "False"):
            return self.integer()
        if kind == "name":
            token = self.take()
            return self._function(token) if self.accept("(") else self._reference(token)
        if kind == "text":
            return Symbol(self.take().text)
        if self.accept("["):
            return self.items(self._operand, "]")
        if kind != "(":
            raise self.unexpected("a value")
        opening = self.at
        self.take()
        if self.kind != ")":
            inside = self._operand()
            if self.kind != ",":
                self.expect(")")
                return inside
        self.at = opening
        return Symbol(self.value())

    def _reference(self, token: Token) -> Operand:
        name, resume = token.text, self.at
        if name in self.arrays:
            return self.arrays[name]
        while self.kind == "[" and self.peek(1).kind == "number" and self.peek(2).kind == "]":
            name += f"[{self.peek(1).text}]"  # an array's cell that was declared by itself
            self.at += 3
        if name in self.variables:
            return name
        self.at = resume
        if token.text in self.variables:
            return token.text
        if token.text in self.symbols:
            return Symbol(token.text)
        hint = suggestion(name, [*self.arrays, *self.symbols, *self.variables, "var", "minimize", "maximize"])
        raise self.error(f"unknown name '{name}'{hint}", token)

    def _function(self, token: Token) -> Expr:
        if token.text not in FUNCTIONS:
            raise self.error(f"unknown function '{token.text}'{suggestion(token.text, FUNCTIONS)}", token)
        op = FUNCTIONS[token.text]
        signature = SIGNATURES[op]
        if signature == (Kind.LIST,):  # min(a, b) is min([a, b])
            return call(op, self._flattened(self.items(self._operand, ")"), token))
        readers: dict[Kind, Callable[[], object]] = {
            Kind.EXPR: self.expression,
            Kind.LIST: self._list,
            Kind.INT: self.integer,
            Kind.INTS: self.integers,
            Kind.VALUES: lambda: self.expect("[", "a list of values") and self.items(self.value, "]"),
            Kind.SET: self.value_set,
            Kind.ROWS: self.rows,
        }
        usage = f"{token.text} takes {', '.join(kind.value for kind in signature)}"
        parts = []
        for kind in signature:
            if self.kind == ")":
                raise self.error(usage, token)
            parts.append(readers[kind]())
            if self.kind != ")":
                self.expect(",", "',' or ')'")
        if not self.accept(")"):
            raise self.error(usage, token)
        try:
            return call(op, *parts)
        except InputError as error:
            raise self.error(error.cause, token) from None

    def _list(self) -> list[Expr]:
        start, operand = self.peek(), self._operand()
        if not isinstance(operand, list):
            raise self.error("expected a list, such as [a, b] or an array's name", start)
        return self._flattened(operand, start)

    def _flattened(self, items: list[Any], start: Token) -> list[Expr]:
        self._spend(len(items), start)
        if list not in map(type, items):
            return items
        return [
            leaf
            for item in items
            for leaf in (self._flattened(item, start) if type(item) is list else (item,))
        ]

    def _spend(self, terms: int, start: Token) -> None:
        try:
            self._budget.spend(terms)
        except Unsupported as error:
            raise Unsupported(error.cause, self.file, start.line, start.column) from None


def _negative(operand: Expr) -> Expr:
    return -operand if isinstance(operand, int) else neg(operand)
