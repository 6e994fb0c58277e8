"""Notation that several constraints share: groups in brackets, conditions, and lists side by side."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from cspc.compiler.errors import InputError
from cspc.compiler.formats.reading import shown
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.ir import Call, Expr
from cspc.compiler.ir.expr import member, negation
from cspc.compiler.ir.operators import COMPARISONS

_CELL = re.compile(r"[(),]|[^(),]+")


class Condition(NamedTuple):
    """A pair such as `(le,5)` or `(in,1..3)`."""

    op: str
    right: Any

    def on(self, left: Expr) -> Expr:
        if self.op in COMPARISONS:
            return Call(self.op, (left, self.right))
        return member(left, self.right) if self.op == "in" else negation(member(left, self.right))


def bracketed(text: str) -> list[list[str]]:
    """`(a,add(b,1))(c,d)` as its groups, each split at its own commas."""
    groups: list[list[list[str]]] = []
    depth = 0
    for piece in _CELL.findall("".join(text.split())):
        depth -= piece == ")"
        if depth == 0 and piece == "(":
            groups.append([[]])
        elif depth == 1 and piece == ",":
            groups[-1].append([])
        elif depth > 0:
            groups[-1][-1].append(piece)
        elif depth < 0 or piece != ")":
            raise InputError(f"expected groups in brackets, found {shown(text)}")
        depth += piece == "("
    if depth:
        raise InputError(f"a bracket is never closed in {shown(text)}")
    return [["".join(cell) for cell in group] for group in groups]


def same_length(element: Element, *lists: Sequence[object]) -> None:
    lengths = sorted(set(map(len, lists)))
    if len(lengths) > 1:
        raise InputError(
            f"the lists of <{element.tag}> have different lengths: {lengths[0]} and {lengths[-1]}"
        )
