"""What a FlatZinc file asks to be shown, for cspc's own answers and for MiniZinc."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from cspc.compiler.formats import View
from cspc.compiler.formats.flatzinc.sets import SetVariable
from cspc.compiler.ir import Choices, Domain, Value, Var


class Output(NamedTuple):
    name: str
    kind: str  # int, bool or set
    shape: list[range] | None  # of an array
    values: list[Any]  # each an integer, a variable, a Domain or a SetVariable


def cell_names(name: str, shape: Sequence[range] | None) -> Iterator[str]:
    if shape is not None and not all(shape):
        return iter(())
    return (name + "".join(f"[{index}]" for index in at) for at in product(*shape or ()))


class Outputs(View):
    def __init__(self) -> None:
        self.items: list[Output] = []

    def variables(self) -> set[Var]:
        return {term for _, term in self._terms() if isinstance(term, str)}

    def solution(self, solution: Mapping[Var, Value]) -> dict[str, Any]:
        return {name: _value(term, solution) for name, term in self._cells()}

    def solution_lines(self, solution: Mapping[Var, Value]) -> list[str]:
        return [f"{name} = {_written(value, 'int')}" for name, value in self.solution(solution).items()]

    def domains(self, domains: Mapping[Var, Domain | Choices]) -> dict[str, Any]:
        return super().domains(self._by_cell(domains))

    def domain_lines(self, domains: Mapping[Var, Domain | Choices]) -> list[str]:
        return super().domain_lines(self._by_cell(domains))

    def vocabulary(self) -> Mapping[str, Any]:
        """An output may be a constant, or another name for a variable."""
        return dict(self._terms())

    def assignments(self, solution: Mapping[Var, Value]) -> Iterator[str]:
        """In the FlatZinc output protocol."""
        for name, kind, shape, terms in self.items:
            values = ", ".join(_written(_value(term, solution), kind) for term in terms)
            if shape is not None:
                indices = "".join(f"{span.start}..{span.stop - 1}, " for span in shape)
                values = f"array{len(shape)}d({indices}[{values}])"
            yield f"{name} = {values};"

    def _cells(self) -> Iterator[tuple[str, Any]]:
        for name, _, shape, terms in self.items:
            yield from zip(cell_names(name, shape), terms)

    def _terms(self) -> Iterator[tuple[str, Any]]:
        """The cells, with each set variable as its Booleans."""
        for name, term in self._cells():
            if isinstance(term, SetVariable):
                yield from ((f"{name}{{{value}}}", held) for value, held in term.members.items())
            elif not isinstance(term, Domain):
                yield name, term

    def _by_cell(self, domains: Mapping[Var, Domain | Choices]) -> dict[Var, Domain | Choices]:
        return {name: domains[x] if isinstance(x, str) else Domain.of([x]) for name, x in self._terms()}


def _value(term: Any, solution: Mapping[Var, Value]) -> Any:
    if isinstance(term, SetVariable):
        return [value for value, held in term.members.items() if _value(held, solution)]
    return list(term) if isinstance(term, Domain) else solution[term] if isinstance(term, str) else term


def _written(value: Any, kind: str) -> str:
    if isinstance(value, list):
        return f"{{{', '.join(map(str, value))}}}"
    return str(bool(value)).lower() if kind == "bool" else str(value)
