"""Reading the constant parts of `.csp` text: integers, values, sets and rows."""

from collections.abc import Callable
from itertools import product
from math import prod
from typing import Any, TypeVar

from cspc.compiler import limits
from cspc.compiler.errors import suggestion
from cspc.compiler.formats.csp.tokens import Cursor
from cspc.compiler.formats.reading import Memo
from cspc.compiler.ir import BOOL, Choices, Domain, Rows, Value

T = TypeVar("T")


class ConstantReader(Cursor):
    def __init__(self, text: str, file: str | None) -> None:
        super().__init__(text, file)
        self.symbols: set[str] = set()
        self._plain_rows = Memo(lambda row: tuple(map(int, row.split(","))))
        self.declaring = False  # only a domain may bring in a new symbol, so that a typing slip is caught

    def items(self, item: Callable[[], T], closing: str) -> list[T]:
        """What stands between an opening bracket, already taken, and `closing`."""
        found = []
        while not self.accept(closing):
            found.append(item())
            if self.kind != closing:
                self.expect(",", f"',' or '{closing}'")
        return found

    def integer(self) -> int:
        if self.kind in ("True", "False"):
            return int(self.take().kind == "True")
        sign = -1 if self.accept("-") else 1
        return sign * int(self.expect("number", "an integer").text)

    def integers(self) -> list[int]:
        self.expect("[", "a list of integers")
        return self.items(self.integer, "]")

    def value(self) -> Value:
        return tuple(self.items(self._scalar, ")")) if self.accept("(") else self._scalar()

    def value_set(self, in_tuple: bool = False) -> Domain | Choices:
        start = self.peek()
        if self.accept("bool"):
            return BOOL
        if not in_tuple and self.accept("("):
            factors = self.items(lambda: self.value_set(in_tuple=True), ")")
            if prod(factor.size for factor in factors) > limits.TUPLE_VALUES:
                raise self.error(f"a domain has more than {limits.TUPLE_VALUES:,} tuples", start)
            tuples: Any = product(*factors) if all(factors) else ()
            if any(isinstance(value, tuple) for f in factors if isinstance(f, Choices) for value in f):
                raise self.error("a tuple cannot hold a tuple", start)
            return Choices(tuples) or Domain()
        if self.kind in ("{", "["):
            members = self.items(self._member, "}" if self.take().kind == "{" else "]")
            ranges = [member for member in members if isinstance(member, Domain)]
            if len(ranges) == len(members):
                return Domain.union(ranges)
            if ranges:
                raise self.error("a set mixes numbers with symbols or tuples", start)
            return Choices(member for member in members if not isinstance(member, Domain))
        if self.kind not in ("number", "-"):
            raise self.unexpected("a set of values, such as 1..9, {1, 3} or bool")
        first = self.integer()
        self.expect("..")
        return self._range_from(first)

    def rows(self) -> Rows:
        if self.kind == "rows":
            return Rows(
                map(self._plain_rows.__getitem__, self.take().text[2:-2].replace(" ", "").split("),("))
            )
        self.expect("[", "a list of rows, such as [(1, 2), (2, 3)]")
        return Rows(self.items(self._row, "]"))

    def _row(self) -> list[Value | None]:
        if self.kind not in ("(", "["):
            return [self._cell()]
        return self.items(self._cell, ")" if self.take().kind == "(" else "]")

    def _cell(self) -> Value | None:
        return None if self.accept("*") else self.value()

    def _member(self) -> Domain | Value:
        value = self.value()
        if not isinstance(value, int):
            return value
        return self._range_from(value) if self.accept("..") else Domain.range(value, value)

    def _range_from(self, first: int) -> Domain:
        last, token = self.integer(), self.peek()
        step = self.integer() if self.accept("by") else 1
        if step < 1:
            raise self.error("a range's step must be positive", token)
        return Domain.range(first, last, step)

    def _scalar(self) -> int | str:
        if self.kind not in ("name", "text"):
            return self.integer()
        token = self.take()
        if self.declaring:
            self.symbols.add(token.text)
        elif token.kind == "name" and token.text not in self.symbols:
            hint = suggestion(token.text, self.symbols) or "; only constants can stand here"
            raise self.error(f"'{token.text}' is not a symbol of any domain{hint}", token)
        return token.text
