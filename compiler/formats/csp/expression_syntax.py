"""The grammar of `.csp` expressions, which is Python's with `a..b` added, by precedence climbing."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

from cspc.compiler import limits
from cspc.compiler.formats.csp.tokens import Cursor, Token

T = TypeVar("T")


class Node(NamedTuple):
    """`marks` are the operators between the parts, as in `a + b - c`."""

    kind: str
    start: Token
    parts: list[Any]
    marks: tuple[str, ...] = ()


Tree: TypeAlias = Node | Token


class Clause(NamedTuple):
    """`for target in source`, or with no target `if source`."""

    target: Tree | None
    source: Tree


_OR, _AND, _NOT, _COMPARISON, _RANGE, _SUM, _PRODUCT, _SIGN = range(1, 9)
_INFIX = {
    _OR: ("or", ["or"]),
    _AND: ("and", ["and"]),
    _COMPARISON: ("comparison", ["==", "!=", "<", "<=", ">", ">=", "in", "not"]),
    _RANGE: ("range", ["..", "by"]),
    _SUM: ("sum", ["+", "-"]),
    _PRODUCT: ("product", ["*", "//", "%"]),
}
_LEVELS = {mark: level for level, (_, marks) in _INFIX.items() for mark in marks}
_LEAVES = frozenset({"number", "name", "text", "True", "False", "bool", "rows"})
_DISPLAYS = {"(": ("tuple", ")"), "[": ("list", "]"), "{": ("set", "}")}


class ExpressionParser(Cursor):
    def __init__(self, text: str, file: str | None) -> None:
        super().__init__(text, file)
        self._depth = 0

    def expression(self) -> Tree:
        return self.nested(self._conditional)

    def nested(self, rule: Callable[[], T]) -> T:
        self._depth += 1
        if self._depth > 2 * limits.NESTING + 2:  # a printed call can take two brackets
            raise self.error(f"an expression is nested more than {limits.NESTING} deep", self.peek())
        tree = rule()
        self._depth -= 1
        return tree

    def items(self, item: Callable[[], T], closing: str) -> list[T]:
        """What stands between an opening bracket, already taken, and `closing`."""
        found = []
        while not self.accept(closing):
            found.append(item())
            if self.kind != closing:
                self.expect(",", f"',' or '{closing}'")
        return found

    def clauses(self) -> list[Clause]:
        """As many `for` and `if` as follow."""
        if self.accept("if"):
            clause = Clause(None, self._operation(_OR))
        elif self.at_word("for"):
            self.take()
            target = self._target()
            self.expect("in")
            clause = Clause(target, self._operation(_OR))
        else:
            return []
        return [clause, *self.nested(self.clauses)]

    def _target(self) -> Tree:
        names = [self._single_target()]
        while self.accept(","):
            names.append(self._single_target())
        return names[0] if len(names) == 1 else Node("tuple", names[0].start, names)

    def _single_target(self) -> Tree:
        if not self.accept("("):
            return self.expect("name", "a name for the loop's value")
        target = self.nested(self._target)
        self.expect(")")
        return target

    def _conditional(self) -> Tree:
        then = self._operation(_OR)
        if not self.accept("if"):
            return then
        condition = self._operation(_OR)
        self.expect("else")
        return Node("conditional", then.start, [condition, then, self.expression()])

    def _operation(self, loosest: int) -> Tree:
        """With no operator, outside brackets, that binds more loosely than `loosest`."""
        tokens, tree = self.tokens, self._operand(loosest)
        while (level := _LEVELS.get(tokens[self.at].kind, 0)) >= loosest:
            operands, marks = [tree], []
            while _LEVELS.get(tokens[self.at].kind) == level:
                mark = self.take().kind
                marks.append(f"not {self.expect('in').kind}" if mark == "not" else mark)
                operands.append(self._operation(level + 1))
            tree = Node(_INFIX[level][0], tree.start, operands, tuple(marks))
        return tree

    def _operand(self, loosest: int) -> Tree:
        start = self.tokens[self.at]
        if start.kind in ("-", "+") or (start.kind == "not" and loosest <= _NOT):
            level = _NOT if self.take().kind == "not" else _SIGN
            return Node("prefix", start, [self.nested(lambda: self._operation(level))])
        tree = self._atom()
        subscripts = []
        while self.accept("["):
            subscripts.append(self.items(self._index, "]"))
        if subscripts:
            tree = Node("subscript", start, [tree, *subscripts])
        if self.accept("**"):
            return Node("product", start, [tree, self.nested(lambda: self._operand(_SIGN))], ("**",))
        return tree

    def _index(self) -> Tree:
        start = self.peek()
        parts = [None if self.kind == ":" else self.expression()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(None if self.kind in ("]", ",", ":") else self.expression())
        return parts[0] if len(parts) == 1 and parts[0] else Node("slice", start, parts)

    def _atom(self) -> Tree:
        start = self.tokens[self.at]
        if start.kind in _LEAVES or (start.kind == "*" and self.peek(1).kind in (",", ")", "]")):
            self.at += 1
            if start.kind == "name" and self.accept("("):
                return Node("call", start, self.items(self._item, ")"))
            return start
        if start.kind not in _DISPLAYS:
            raise self.unexpected("a value")
        kind, closing = _DISPLAYS[self.take().kind]
        items = self.items(self._item, closing)
        if items and items[0].kind == "comprehension" and items[0].start is start:
            return Node("set_of", start, items) if kind == "set" else items[0]
        is_group = kind == "tuple" and len(items) == 1 and self.tokens[self.at - 2].kind != ","
        return Node("group" if is_group else kind, start, items)

    def _item(self) -> Tree:
        opening, tree = self.tokens[self.at - 1], self.expression()
        if not self.at_word("for"):
            return tree
        comprehension = Node("comprehension", opening, [tree, self.clauses()])
        if "," in (opening.kind, self.kind):
            raise self.error("a comprehension needs brackets of its own", tree.start)
        return comprehension
