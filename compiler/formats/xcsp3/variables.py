"""Variables, arrays and their domains, and references such as `x[][2..5]`."""

import re
from collections.abc import Iterable
from itertools import product
from math import prod

from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.formats.reading import Budget, at_line, check_variables, integer, shown
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.ir import Choices, Domain, Var

NAME = r"[^\W\d]\w*"
_SIZE = re.compile(r"(?:\[[0-9]+\]){1,32}")
_REFERENCE = re.compile(rf"({NAME})((?:\[(?:[0-9]+(?:\.\.[0-9]+)?)?\])*)")


def integer_set(words: Iterable[str]) -> Domain:
    """Values and ranges, such as `1 3..5`."""
    singles, ranges = [], []
    for word in words:
        if "infinity" in word:
            raise Unsupported("infinity is not supported; every domain must be finite")
        first, dots, last = word.partition("..")
        if dots:
            ranges.append(Domain.range(integer(first), integer(last)))
        else:
            singles.append(integer(word))
    return Domain.union([Domain.of(singles), *ranges]) if ranges else Domain.of(singles)


class Variables:
    def __init__(self, section: Element, budget: Budget) -> None:
        self.domains: dict[Var, Domain | Choices] = {}
        self.symbols: set[str] = set()
        self._shapes: dict[str, list[int]] = {}  # a lone variable has no dimensions
        self._parsed: dict[tuple[str, str], Domain | Choices] = {}
        self._budget = budget
        self._count = 0
        section.allow_children("var", "array")
        for element in section.children:  # all sizes first, so that too many are refused before any is made
            with at_line(element.line):
                self._measure(element)
        for element in section.children:
            with at_line(element.line):
                self._declare(element)

    def cells(self, reference: str) -> list[Var]:
        """The variables that a reference names. Cells that were given no domain are not variables."""
        cells = _names(*self._spans(reference))
        if len(cells) == 1 and cells[0] not in self.domains:
            raise InputError(f"{cells[0]} was given no domain")
        return [cell for cell in cells if cell in self.domains]

    def rows(self, reference: str) -> list[list[Var]]:
        """A reference that leaves two dimensions open, as a matrix."""
        name, spans = self._spans(reference)
        indices = reference[len(name) + 1 : -1].split("][")
        widths = [len(span) for span, index in zip(spans, indices) if not index.isdigit()]
        cells = self.cells(reference)
        if len(widths) != 2 or len(cells) != prod(widths):
            raise InputError(f"{shown(reference)} is not a full matrix of two dimensions")
        return [cells[row * widths[1] : (row + 1) * widths[1]] for row in range(widths[0])]

    def _spans(self, reference: str) -> tuple[str, list[range]]:
        if not (match := _REFERENCE.fullmatch(reference)):
            raise InputError(f"expected a variable or a value, found {shown(reference)}")
        name, indices = match[1], match[2][1:-1].split("][") if match[2] else []
        if name not in self._shapes:
            known = [*self._shapes, *sorted(self.symbols)]
            raise InputError(f"unknown variable {shown(name)}{suggestion(name, known)}")
        shape = self._shapes[name]
        declared = name + "".join(f"[{size}]" for size in shape)
        if len(indices) != len(shape):
            raise InputError(f"{shown(reference)} does not have the dimensions of {declared}")
        spans = []
        for index, size in zip(indices, shape):
            ends = [integer(end) for end in index.split("..")] if index else [0, size - 1]
            if index and not ends[0] <= ends[-1] < size:
                raise InputError(f"{shown(reference)} is outside {declared}")
            spans.append(range(ends[0], ends[-1] + 1))
        self._budget.spend(prod(map(len, spans)) * (1 + len(declared) // 64))
        return name, spans

    def _measure(self, element: Element) -> None:
        name, size = element.attributes.get("id", ""), "".join(element.attributes.get("size", "").split())
        element.allow_attributes(("type", "size") if element.tag == "array" else ("type",))
        if not re.fullmatch(NAME, name):
            raise InputError(f"<{element.tag}> needs an id of letters, digits and _, found {shown(name)}")
        if name in self._shapes:
            raise InputError(f"{shown(name)} is declared twice")
        if element.tag == "array" and not _SIZE.fullmatch(size):
            raise InputError(f"<array> needs a size such as [4][5], found {shown(size)}")
        self._shapes[name] = shape = [integer(length) for length in size[1:-1].split("][") if length]
        cells = prod(max(length, 1) for length in shape)
        self._count += cells
        check_variables(self._count)
        self._budget.spend(cells * (len(name + size) // 64))

    def _declare(self, element: Element) -> None:
        name, kind = element.attributes["id"], element.choice("type", ("integer", "symbolic"))
        cells = _names(name, map(range, self._shapes[name]))
        if not element.children:
            self.domains.update(dict.fromkeys(cells, self._domain(element.text, kind)))
            return
        element.allow_children(*["domain"] * (element.tag == "array"))
        given: dict[Var, Domain | Choices] = {}
        others = None
        for part in element.children:
            with at_line(part.line):
                part.require_leaf(["for"])
                domain = self._domain(part.text, kind)
                for target in part.attributes.get("for", "others").split():
                    if target == "others":
                        others = domain
                    else:
                        given.update(dict.fromkeys(self._own_cells(element, target, given), domain))
        self.domains.update({c: d for c in cells if (d := given.get(c, others)) is not None})

    def _own_cells(self, array: Element, target: str, given: dict[Var, Domain | Choices]) -> list[Var]:
        name, (stem, bracket, indices) = array.attributes["id"], target.partition("[")
        if stem != name and "as" not in array.attributes:
            raise InputError(f"{shown(target)} is not a part of {name}")
        cells = _names(*self._spans(name + bracket + indices))
        if twice := [cell for cell in cells if cell in given]:
            raise InputError(f"{twice[0]} is given two domains")
        return cells

    def _domain(self, text: str, kind: str) -> Domain | Choices:
        if (text, kind) not in self._parsed:
            words = text.split()
            if kind == "symbolic" and (odd := [word for word in words if not re.fullmatch(NAME, word)]):
                raise InputError(f"expected a symbol, found {shown(odd[0])}")
            self._parsed[text, kind] = Choices(words) if kind == "symbolic" and words else integer_set(words)
            self.symbols.update(words if kind == "symbolic" else ())
        return self._parsed[text, kind]


def _names(stem: str, spans: Iterable[range]) -> list[Var]:
    return list(map("".join, product([stem], *([f"[{at}]" for at in span] for span in spans))))
