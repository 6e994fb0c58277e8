"""FlatZinc's grammar: text to items, with names not yet looked up."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from cspc.compiler import limits
from cspc.compiler.errors import CspcError, InputError, Unsupported, suggestion
from cspc.compiler.formats.reading import Memo, check_nesting, integer, lines_of, shown
from cspc.compiler.ir import Domain

_TOKEN = re.compile(
    r"""[^\W\d]\w* | [-+]?[0-9]\w*(?:\.[0-9]\w*)?(?:(?<=[eE])[-+][0-9]+)? | \.\. | :: | %.*
      | "(?:[^"\\]|\\.)*+"? | '[^']*'? | \S""",
    re.VERBOSE,
)
_FLOAT = re.compile(r"[-+]?[0-9]+(?=[.eE])(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_BASED = re.compile(rf"[-+]?0(?:x[0-9a-fA-F]{{1,{limits.DIGITS // 2}}}|o[0-7]{{1,{limits.DIGITS}}})")


class Opaque(NamedTuple):
    """A float or a string: annotations may hold one, constraints may not."""

    kind: str
    text: str


class Applied(NamedTuple):
    """An annotation with its arguments."""

    name: str
    args: list[Any]


class Indexed(NamedTuple):
    name: str
    position: Any


class Declaration(NamedTuple):
    name: str
    length: int | None  # of an array
    is_variable: bool
    kind: str  # int, bool, float or set
    domain: Domain | None  # of a set, what its members are drawn from
    annotations: dict[str, list[Any]]
    value: Any  # an int, a name, a Domain, one of the above, a list of those, or None
    line: int


class Posted(NamedTuple):
    name: str
    args: list[Any]
    label: str | None
    line: int


class Goal(NamedTuple):
    sense: str
    objective: Any
    annotations: dict[str, list[Any]]
    line: int


class Items(NamedTuple):
    declarations: list[Declaration]
    constraints: list[Posted]
    goals: list[Goal]


def items_of(text: str) -> Items:
    items, parser = Items([], [], []), _Parser()
    for line, tokens in _statements(text):
        try:
            parser.add(tokens, line, items)
        except CspcError as error:
            error.line = line
            raise
    return items


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    pending: list[str] = []
    began = 1
    for number, line in enumerate(lines_of(text), 1):
        tokens = _TOKEN.findall(line)
        if tokens and tokens[-1][0] == "%":
            tokens.pop()
        start, began = 0, began if pending else number
        for _ in range(tokens.count(";")):
            end = tokens.index(";", start) + 1
            yield began, pending + tokens[start:end]
            pending, start, began = [], end, number
        pending += tokens[start:]
    if pending:
        raise InputError(f"the item that starts with {shown(pending[0])} has no closing ';'", line=began)


def _atom(word: str) -> Any:
    if word[0] == '"':
        return Opaque("string", word[1:-1])
    if word[0].isalpha() or word[0] == "_" or (word[0] == word[-1] == "'" and len(word) > 2):
        return {"true": 1, "false": 0}.get(word, word)
    if word[0] not in "+-0123456789":
        raise InputError(f"expected a value, found {shown(word)}")
    if _BASED.fullmatch(word):
        return int(word, 0)
    return Opaque("float", word) if _FLOAT.fullmatch(word) else integer(word)


class _Parser:
    def __init__(self) -> None:
        self._pending: list[str] = []  # in reverse; the closing ';' is never taken
        self._atoms = Memo(_atom)

    def add(self, tokens: list[str], line: int, items: Items) -> None:
        self._pending = tokens[::-1]
        if self._accept("predicate"):
            return
        if self._accept("constraint"):
            items.constraints.append(self._constraint(line))
        elif self._accept("solve"):
            annotations = self._annotations()
            sense = self._one_of("satisfy", "minimize", "maximize")
            items.goals.append(Goal(sense, None if sense == "satisfy" else self._value(), annotations, line))
        else:
            items.declarations.append(self._declaration(line))
        if len(self._pending) > 1:
            raise self._unexpected("';'")

    def _constraint(self, line: int) -> Posted:
        name = self._name()
        self._one_of("(")
        args, named = self._values(")", 0), self._annotations().get("mzn_constraint_name")
        return Posted(name, args, named[0].text if named and isinstance(named[0], Opaque) else None, line)

    def _declaration(self, line: int) -> Declaration:
        length = None
        if self._accept("array"):
            self._one_of("[")
            indices = self._value()
            if not isinstance(indices, Domain) or indices != Domain.range(1, indices.size):
                raise InputError("an array's indices must be 1..n")
            length = indices.size
            self._one_of("]")
            self._one_of("of")
        is_variable = self._accept("var")
        kind, domain = self._type()
        self._one_of(":")
        name, annotations = self._name(), self._annotations()
        value = self._value() if self._accept("=") else None
        return Declaration(name, length, is_variable, kind, domain, annotations, value, line)

    def _type(self) -> tuple[str, Domain | None]:
        kind = "int"
        if self._accept("set"):
            self._one_of("of")
            kind = "set"
        word, values = self._pending[-1], self._value()
        if isinstance(values, Domain):
            return kind, values
        if values == "float" or (isinstance(values, Opaque) and values.kind == "float"):
            return "float", None
        if values == "int" or (values == "bool" and kind == "int"):
            return values if kind == "int" else kind, None
        hint = suggestion(word, ["int", "bool", "set", "var", "array", "constraint", "solve", "predicate"])
        raise InputError(f"expected a type or an item, found {shown(word)}{hint}")

    def _annotations(self) -> dict[str, list[Any]]:
        found = {}
        while self._accept("::"):
            annotation = self._value()
            if isinstance(annotation, Applied):
                found[annotation.name] = annotation.args
            elif isinstance(annotation, str):
                found[annotation] = []
        return found

    def _value(self, depth: int = 0) -> Any:
        pending = self._pending
        if pending[-1] in "[{":
            return self._values("]", depth) if pending.pop() == "[" else _set(self._values("}", depth))
        atom = self._atoms[pending[-1]]
        pending.pop()
        if pending[-1] == ",":
            return atom
        if self._accept(".."):
            last = self._atoms[pending[-1]]
            pending.pop()
            return _set([atom, last], is_range=True)
        if type(atom) is str and self._accept("("):
            return Applied(atom, self._values(")", depth))
        if type(atom) is str and self._accept("["):
            return Indexed(atom, self._values("]", depth))
        return atom

    def _values(self, closing: str, depth: int) -> list[Any]:
        check_nesting(depth, "brackets are")
        pending, values = self._pending, []
        while pending[-1] != closing:
            values.append(self._value(depth + 1))
            if pending[-1] == ",":
                pending.pop()
            elif pending[-1] != closing:
                raise self._unexpected(f"',' or '{closing}'")
        pending.pop()
        return values

    def _name(self) -> str:
        word = self._pending[-1]
        if not (word[0].isalpha() or word[0] in "_'") or self._atoms[word] != word:
            raise self._unexpected("a name")
        return self._pending.pop()

    def _accept(self, word: str) -> bool:
        return self._pending[-1] == word and bool(self._pending.pop())

    def _one_of(self, *words: str) -> str:
        if self._pending[-1] not in words:
            raise self._unexpected(" or ".join(f"'{word}'" for word in words))
        return self._pending.pop()

    def _unexpected(self, wanted: str) -> InputError:
        return InputError(f"expected {wanted}, found {shown(self._pending[-1])}")


def _set(values: list[Any], is_range: bool = False) -> Domain | Opaque:
    if all(type(value) is int for value in values):
        return Domain.range(*values) if is_range else Domain.of(values)
    if any(isinstance(value, Opaque) and value.kind == "float" for value in values):
        return Opaque("float", "")
    if "infinity" in values:
        raise Unsupported("infinity is not supported")
    raise InputError("a set or a range takes only integers")
