"""What the names in a `.csp` file stand for."""

import re
from collections.abc import Mapping
from typing import Any

from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.formats.csp.values import Cells
from cspc.compiler.ir import Choices, Domain, Symbol, Var

_INDICES = re.compile(r"(?:\[-?[0-9]{1,18}\]){1,32}")


class Names:
    """`vocabulary` holds what another file gives to the rules that are added to it."""

    def __init__(self, variables: Mapping[Var, Domain | Choices], vocabulary: Mapping[str, Any]) -> None:
        self.variables = dict(variables)
        self.functions = {name: meaning for name, meaning in vocabulary.items() if callable(meaning)}
        self.given = {name: meaning for name, meaning in vocabulary.items() if not callable(meaning)}
        self.parameters: dict[str, Any] = {}
        self.loop_values: dict[str, Any] = {}
        self.arrays: dict[str, Any] = {}
        self.symbols: set[str] = set()
        self._gathered: dict[str, Any] = {}
        for domain in {domain for domain in variables.values() if isinstance(domain, Choices)}:
            self.add_symbols(domain)
        self._by_precedence = self.loop_values, self.parameters, self.arrays, self.given

    def add_symbols(self, domain: Choices) -> None:
        fields = (field for value in domain for field in (value if isinstance(value, tuple) else (value,)))
        self.symbols.update(field for field in fields if isinstance(field, str))

    def is_bound(self, name: str) -> bool:
        """Whether it stands for something other than one variable or symbol of that name."""
        return any(name in table for table in self._by_precedence)

    def value(self, name: str) -> Any:
        for table in self._by_precedence:
            if name in table:
                return table[name]
        if name in self.variables:
            return name
        if name in self.symbols:
            return Symbol(name)
        if array := self._gathered.get(name) or self._gather(name):
            return array
        stems = dict.fromkeys(var.partition("[")[0] for var in (*self.given, *self.variables))
        known = [*self.loop_values, *self.parameters, *stems, *self.symbols, "var", "minimize", "maximize"]
        raise InputError(f"unknown name '{name}'{suggestion(name, known)}")

    def _gather(self, stem: str) -> Any:
        """An array whose cells were declared one by one, as other formats do."""
        cells = sorted(
            ([int(index) for index in name[len(stem) + 1 : -1].split("][")], name)
            for name in self.variables.keys() | self.given.keys()
            if name.startswith(stem) and _INDICES.fullmatch(name, len(stem))
        )
        array = Cells()
        for indices, name in cells if len({len(indices) for indices, _ in cells}) == 1 else ():
            row = array
            for index in indices[:-1]:
                row = row.setdefault(index, Cells())
            row[indices[-1]] = self.given.get(name, name)
        return self._gathered.setdefault(stem, _as_lists(array))


def _as_lists(array: Any) -> Any:
    """Wherever the indices count from 0."""
    if not isinstance(array, Cells):
        return array
    rows = Cells({index: _as_lists(row) for index, row in array.items()})
    return list(rows.values()) if list(rows) == list(range(len(rows))) else rows
