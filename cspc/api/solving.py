"""Solving from Python: one query at a time, or many questions of a model that is compiled once."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

from cspc.api.defaults import pipeline
from cspc.api.files import read_problem
from cspc.compiler import limits
from cspc.compiler.backend import Backend
from cspc.compiler.errors import InputError, LimitReached, suggestion
from cspc.compiler.ir import Choices, Domain, Model, Value, Var
from cspc.compiler.ir.verify import verify
from cspc.compiler.modelling.builder import ModelBuilder
from cspc.compiler.modelling.terms import Values, values_of
from cspc.compiler.passes import Pass
from cspc.compiler.queries import ALL_QUERIES, Query
from cspc.compiler.queries.answer import Answer, answer
from cspc.compiler.queries.checking import Rechecker
from cspc.compiler.run import Run
from cspc.compiler.strategies import Strategy

Source: TypeAlias = Model | ModelBuilder | str | PathLike[str]
Passes: TypeAlias = str | Iterable[str | Pass | Strategy]


def read(path: str | PathLike[str]) -> Model:
    """The model in a file of any format that cspc reads."""
    return read_problem(Path(path)).model


def solve(
    model: Source,
    query: Query | Literal["one", "all", "count", "domains"] = "one",
    *,
    backend: str | Backend = "auto",
    passes: Passes = "default",
    over: Iterable[Var] | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    seed: int = 0,
    on_solution: Callable[[dict[Var, Value]], None] | None = None,
) -> Answer:
    """Answer `query` for a model, or for the file at a path. `over` names the only variables that count."""
    if query not in ALL_QUERIES:
        raise InputError(f"unknown query '{query}'{suggestion(query, ALL_QUERIES)}")
    run = Run(time_limit, workers, seed)
    with limits.room_for_big_models():
        with run.stage("read"):
            chosen = model_of(model) if over is None else projected(model_of(model), over)
        return answer(chosen, Query(query), pipeline(backend, passes), run, on_solution)


class Session:
    """A model compiled once, to be solved under different assumptions. Its objective plays no part."""

    def __init__(
        self,
        model: Source,
        *,
        backend: str | Backend = "auto",
        passes: Passes = "default",
        workers: int | None = None,
        seed: int = 0,
    ) -> None:
        self._run = Run(None, workers, seed)
        with limits.room_for_big_models():
            self.model = model_of(model)
            self._solver = pipeline(backend, passes).open(self.model, Query.ASSUME, self._run)
        self._rechecker = Rechecker(self.model)

    def solve(
        self, assume: Mapping[Var, Value | Values] | None = None, time_limit: float | None = None
    ) -> Answer:
        """Any solution with each variable of `assume` at the given value, or in a list, set or range."""
        within: Any = {var: self._allowed(var, values) for var, values in (assume or {}).items()}
        self._run.deadline = Run(time_limit).deadline
        try:
            with limits.room_for_big_models(), self._run.stage("solve"):
                found = self._solver.find(within)
                solution = None if found is None else self._rechecker.checked(found, within)
        except LimitReached:
            return Answer(stats=self._run.stats())
        return Answer("unsat" if solution is None else "sat", True, solution, stats=self._run.stats())

    def close(self) -> None:
        self._solver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _allowed(self, var: Var, values: Any) -> Domain | Choices:
        _require_variables(self.model, [var])
        allowed = values_of(
            values if isinstance(values, Iterable) and not isinstance(values, str | tuple) else [values]
        )
        if allowed and type(allowed) is not type(self.model.variables[var]):
            raise InputError(f"{values!r} is not the kind of value that {var} takes")
        return allowed


def model_of(source: Source) -> Model:
    if isinstance(source, ModelBuilder):
        return source.build()
    return verify(source) if isinstance(source, Model) else read(source)


def projected(model: Model, names: Iterable[str]) -> Model:
    """With only these variables counting. An array's name stands for all its cells."""
    chosen: list[Var] = []
    for name in names:
        cells = (
            [] if name in model.variables else [var for var in model.variables if var.startswith(f"{name}[")]
        )
        chosen += cells or [name]
    _require_variables(model, chosen)
    return model.projected(chosen)


def _require_variables(model: Model, names: Iterable[str]) -> None:
    for name in names:
        if name not in model.variables:
            raise InputError(f"unknown variable '{name}'{suggestion(str(name), model.variables)}")
