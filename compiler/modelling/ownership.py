"""Which builder a term's variables were declared in, and what their domains say of the term."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any, Protocol, TypeAlias

from cspc.compiler.ir import Expr
from cspc.compiler.ir.ranges import bounds, has_bounds
from cspc.compiler.ir.verify import Checker
from cspc.compiler.modelling.declarations import Declarations

# Where a term's variables were declared. If that is in several builders, the terms that it was made of.
Owner: TypeAlias = "Declarations | tuple[Owned, ...] | None"


class Owned(Protocol):
    """A term, as far as it matters here."""

    _owner: Owner

    @property
    def expr(self) -> Expr: ...


def owner_of(operands: Sequence[Any]) -> Owner:
    owner = None
    for each in operands:
        if type(each) is not int and each._owner is not owner and each._owner is not None:
            if owner is not None:
                return tuple([each for each in operands if type(each) is not int])
            owner = each._owner
    return owner


def sources(made: Owned) -> Iterator[tuple[Declarations, Owned]]:
    """The largest parts of `made` whose variables are all of one builder."""
    stack, seen = [made], set()
    while stack:
        if id(part := stack.pop()) not in seen:
            seen.add(id(part))
            if isinstance(part._owner, tuple):
                stack += part._owner
            elif part._owner:
                yield part._owner, part


def _domains(made: Owned) -> Any:
    if isinstance(made._owner, Declarations):
        return made._owner.domains
    return ChainMap(*{id(owner): owner.domains for owner, _ in sources(made)}.values())


def span_of(operand: Owned | int) -> tuple[int, int] | None:
    """Bounds on a number, where they are known."""
    if isinstance(operand, int):
        return operand, operand
    domains = _domains(operand)
    return bounds(operand.expr, domains) if has_bounds(operand.expr, domains) else None


def is_condition(operand: Owned | int) -> bool:
    if isinstance(operand, int):
        return operand in (0, 1)
    expr, domains = operand.expr, _domains(operand)
    return (type(expr) is str and expr not in domains) or Checker(domains).is_condition(expr)
