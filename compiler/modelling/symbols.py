"""Catching a mistyped symbol, which would otherwise make `day != "mno"` quietly true."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from cspc.compiler.errors import suggestion
from cspc.compiler.ir import Call, Choices, Model, Rows, Symbol
from cspc.compiler.ir.expr import calls_in
from cspc.compiler.modelling.messages import warn


def warn_of_unknown_symbols(model: Model, reported: set[str]) -> None:
    """A symbol is known if a domain has it, or a list that a variable picks from."""
    domains = {id(domain): domain for domain in model.variables.values() if type(domain) is Choices}
    if not domains and not model.symbolic:
        return
    known = set(_names(chain.from_iterable(domains.values())))
    doubtful = {}
    seen: set[int] = set()
    for statement in model.statements:
        for node in calls_in(statement.expr):
            names = _names(_constants(node, seen))
            if node.op == "element":
                known.update(names)
            else:
                doubtful.update(
                    {name: statement.origin for name in names if name not in known and name not in doubtful}
                )
    for name, origin in doubtful.items():
        if name not in known and name not in reported:
            reported.add(name)
            warn(f"'{name}' is not a symbol of any domain{suggestion(name, sorted(known))}", origin)


def _constants(node: Call, seen: set[int]) -> Iterator[Any]:
    yield from [arg.value for arg in node.args if type(arg) is Symbol]
    for part in node.data:
        if id(part) not in seen:
            seen.add(id(part))
            if isinstance(part, Choices | tuple):
                yield from part
            elif isinstance(part, Rows) and part.kinds != {int}:
                yield from chain.from_iterable(part)


def _names(values: Iterable[Any]) -> Iterator[str]:
    for value in values:
        yield from (
            part for part in (value if isinstance(value, tuple) else (value,)) if isinstance(part, str)
        )
