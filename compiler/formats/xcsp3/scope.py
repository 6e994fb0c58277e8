"""What the words inside an element stand for: terms, lists, matrices, tuples and conditions."""

import re
from collections.abc import Sequence
from functools import cached_property

from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.formats.derived import Deriver
from cspc.compiler.formats.reading import Budget, Memo, integer, shown
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.formats.xcsp3.expressions import Template, template
from cspc.compiler.formats.xcsp3.notation import Condition, bracketed
from cspc.compiler.formats.xcsp3.variables import NAME, Variables, integer_set
from cspc.compiler.ir import (
    Call,
    Choices,
    Constraint,
    Domain,
    Expr,
    Model,
    Objective,
    Origin,
    Rows,
    Symbol,
    Var,
)
from cspc.compiler.ir.domain import set_of
from cspc.compiler.ir.expr import eq
from cspc.compiler.ir.operators import BOOLEAN, COMPARISONS
from cspc.compiler.ir.verify import Checker, verify

_SPACE_IN_CALL = re.compile(r"(?<=[(,]) | (?=[,)])")
_REPEATED = re.compile(r"([-+]?[0-9]+)x([0-9]+)")
_LEAF = re.compile(r"(?<![^\s(),])([^\s(),]++)(?!\s*\()")


class Scope:
    def __init__(self, variables: Variables, budget: Budget, file: str | None) -> None:
        self.budget, self.file = budget, file
        self.arguments: Sequence[Expr] = ()  # of the template that is being filled in
        self.numbered = 0  # how many of those are taken by %0, %1, ...; the rest are `%...`
        self.origin = Origin()
        # Over integers alone, shallow expressions are well formed as they are built.
        self.needs_verifying = bool(variables.symbols)
        self._has_words_in_tuples = False
        self._variables = variables
        self._checker = Checker(variables.domains)
        self._mentioned: set[Var] = set()
        self._simple: dict[str, Expr] = {}  # words that stand for one variable or value
        self._cells = Memo(self._mention)
        self._templates: Memo[Template] = Memo(lambda text: template(text, self))
        self._shapes: Memo[Template] = Memo(lambda shape: template(_numbered(shape), self))
        self._values = Memo(self._value)
        self._tuples = Memo(lambda text: tuple(map(self._values.__getitem__, text.split(","))))
        self._tables = Memo(self._table)
        self._matrices = Memo(self._matrix)

    @cached_property
    def _deriver(self) -> Deriver:
        return Deriver(self._variables.domains, self.budget)

    @property
    def deriver(self) -> Deriver:
        self._deriver.origin = self.origin
        return self._deriver

    def model(self, constraints: list[Constraint], objectives: list[Objective]) -> Model:
        used = {var: domain for var, domain in self._variables.domains.items() if var in self._mentioned}
        first = objectives[0] if objectives else None
        model = Model(used, tuple(constraints), objective=first, tie_breakers=tuple(objectives[1:]))
        if "_deriver" in vars(self):
            model = self._deriver.added_to(model)
        return verify(model) if self.needs_verifying else model

    def rest(self) -> Sequence[Expr]:
        self.budget.spend(len(self.arguments))
        return self.arguments[self.numbered :]

    def condition(self, expr: Expr) -> Expr:
        """XCSP3 has no Boolean type: 1 is true."""
        if type(expr) is Call and expr.op in BOOLEAN or self._checker.is_condition(expr):
            return expr
        return eq(expr, 1)

    def expression(self, text: str) -> Expr:
        self.budget.spend(len(text) // 2)
        if "%" in text:
            return self._templates[text](self.arguments)
        pieces = _LEAF.split(text)  # expressions that differ only in their leaves are parsed once
        return self._shapes["%".join(pieces[::2])](list(map(self.term, pieces[1::2])))

    def term(self, word: str) -> Expr:
        if word in self._simple:
            return self._simple[word]
        terms = self._expanded(word)
        if len(terms) != 1:
            raise InputError(f"expected one variable or value, found {shown(word)}")
        return terms[0]

    def terms(self, text: str) -> list[Expr]:
        simple, words = self._simple, text.split()
        if len(words) > 8:
            self.budget.spend(len(words))
        try:
            return [simple[word] for word in words]
        except KeyError:
            pass
        terms: list[Expr] = []
        for word in _SPACE_IN_CALL.sub("", " ".join(words)).split() if "(" in text else words:
            if word in simple:
                terms.append(simple[word])
            else:
                terms += self._expanded(word)
        return terms

    def listed(self, element: Element, tag: str = "list") -> list[Expr]:
        return self.terms(element.child(tag).text)

    def one(self, element: Element, tag: str) -> Expr:
        terms = self.listed(element, tag)
        if len(terms) != 1:
            raise InputError(f"<{tag}> needs one variable or value, not {len(terms)}")
        return terms[0]

    def integers(self, element: Element, tag: str) -> list[int]:
        terms = self.listed(element, tag)
        numbers = [term for term in terms if isinstance(term, int)]
        if len(numbers) < len(terms):
            raise InputError(f"<{tag}> in <{element.tag}> takes only integers")
        return numbers

    def ranges(self, text: str) -> list[Expr | Domain]:
        """A list in which a range such as `1..3` is one item."""
        items: list[Expr | Domain] = []
        for word in text.split():
            items += [integer_set([word])] if _is_range(word) else self.terms(word)
        return items

    def value_set(self, text: str) -> Domain | Choices:
        self.budget.spend(len(text) // 2)
        words = text.split()
        terms = self.terms(" ".join(word for word in words if not _is_range(word)))
        values = [x.value if isinstance(x, Symbol) else x for x in terms if isinstance(x, int | Symbol)]
        if len(values) < len(terms):
            raise InputError(f"expected constant values, found {shown(text)}")
        listed, spans = set_of(values), integer_set(filter(_is_range, words))
        if isinstance(listed, Choices) and spans:
            raise InputError(f"{shown(text)} mixes symbols and numbers")
        return listed | spans if isinstance(listed, Domain) else listed

    def matrix(self, text: str) -> list[list[Expr]]:
        """`x[][]`, or rows such as `(a,b)(c,d)`."""
        if "%" in text:
            return self._matrix(text)
        self.budget.spend(sum(map(len, self._matrices.get(text, ()))))
        return self._matrices[text]

    def _matrix(self, text: str) -> list[list[Expr]]:
        text = text.strip()
        rows: list[list[Expr]]
        if text.startswith("("):
            rows = [self.terms(" ".join(cells)) for cells in bracketed(text)]
        else:
            rows = [list(row) for word in text.split() for row in self._variables.rows(word)]
            self._mentioned.update(cell for row in rows for cell in row if isinstance(cell, str))
        if len(set(map(len, rows))) != 1 or not rows[0]:
            raise InputError("a matrix needs rows that are equally long, and not empty")
        return rows

    def rows(self, text: str, width: int) -> Rows:
        """Tuples of constants. The same text gives the same object, which later stages rely on for speed."""
        rows, widths = self._tables[text]
        if widths and widths != {width}:
            raise InputError(f"expected tuples of {width} values, found one of {min(widths - {width})}")
        return rows

    def constant_rows(self, text: str, width: int) -> Rows:
        """Tuples whose words are symbols, rather than the names of states."""
        rows = self.rows(text, width)
        self.needs_verifying |= self._has_words_in_tuples
        return rows

    def conditions(self, text: str) -> list[Condition]:
        return [self._condition(cells) for cells in bracketed(text)]

    def condition_in(self, element: Element) -> Condition:
        found = self.conditions(element.text)
        if len(found) != 1:
            raise InputError(f"expected one condition such as (le,5), found {shown(element.text)}")
        return found[0]

    def _condition(self, cells: list[str]) -> Condition:
        op, operand = cells[0].lower(), ",".join(cells[1:])
        if op in ("in", "notin"):
            inner = operand[4:-1] if operand.startswith("set(") else operand.strip("{}")
            return Condition(op, self.value_set(inner.replace(",", " ")))
        if op not in COMPARISONS:
            hint = suggestion(op, [*COMPARISONS, "in", "notin"])
            raise InputError(f"unknown operator {shown(op)} in a condition{hint}")
        return Condition(op, self.expression(operand))

    def _expanded(self, word: str) -> Sequence[Expr]:
        if word in self._variables.domains:
            self._mentioned.add(word)
            self._simple[word] = word
        elif word == "%...":
            return self.rest()
        elif "(" in word or word[0] == "%":
            return [self.expression(word)]
        elif word in self._variables.symbols:
            self._simple[word] = Symbol(word)
        elif word[0] not in "+-0123456789":
            self.budget.spend(len(self._cells.get(word, ())))
            return self._cells[word]
        elif repeated := _REPEATED.fullmatch(word):
            self.budget.spend(integer(repeated[2]))
            return [integer(repeated[1])] * int(repeated[2])
        elif ".." in word:
            self.budget.spend((values := integer_set([word])).size)
            return list(values)
        else:
            self._simple[word] = integer(word)
        return [self._simple[word]]

    def _mention(self, reference: str) -> list[Var]:
        cells = self._variables.cells(reference)
        self._mentioned.update(cells)
        return cells

    def _table(self, text: str) -> tuple[Rows, set[int]]:
        packed = "".join(text.split())
        if packed and (packed[0], packed[-1]) != ("(", ")"):
            raise InputError(f"expected tuples such as (1,2)(3,4), found {shown(text)}")
        rows = Rows(map(self._tuples.__getitem__, packed[1:-1].split(")(")) if packed else ())
        return rows, set(map(len, rows.rows))

    def _value(self, word: str) -> int | str | None:
        if word == "*":
            return None
        if re.fullmatch(NAME, word):
            self._has_words_in_tuples = True
            return word
        if ".." in word or "{" in word:
            raise Unsupported(f"hybrid and compressed tuples are not supported, found {shown(word)}")
        return integer(word)


def _numbered(shape: str) -> str:
    first, *rest = shape.split("%")
    return first + "".join(f"%{at}{piece}" for at, piece in enumerate(rest))


def _is_range(word: str) -> bool:
    return word[0] in "+-0123456789" and ".." in word
