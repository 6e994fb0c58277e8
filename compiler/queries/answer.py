"""Gathering a solver's stream into an answer, with every solution checked against the user's model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from cspc.compiler.errors import LimitReached
from cspc.compiler.evaluator import objective_value
from cspc.compiler.ir import Choices, Domain, Domains, Model, Value, Var
from cspc.compiler.lifts import united
from cspc.compiler.pipeline import Pipeline, sizes
from cspc.compiler.queries import Query
from cspc.compiler.queries.assumed_ranges import rests_on_assumed_range
from cspc.compiler.queries.checking import Rechecker, checked
from cspc.compiler.run import Run
from cspc.compiler.solver import Solver


@dataclass
class Answer:
    """If not `complete`, a limit cut the query short: all here is proven, but may be partial.

    `verified` is None unless verification was asked for, and False if it could not be finished.
    """

    status: Literal["sat", "unsat", "optimal", "unknown"] = "unknown"
    complete: bool = False
    solution: dict[Var, Value] | None = None
    solutions: list[dict[Var, Value]] | None = None
    objective: int | None = None
    count: int | None = None
    domains: dict[Var, Domain | Choices] | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    verified: bool | None = None


def answer(
    model: Model,
    query: Query,
    pipeline: Pipeline,
    run: Run,
    on_solution: Callable[[dict[Var, Value]], None] | None = None,
    keep_all: bool = True,
) -> Answer:
    """`on_solution` sees each solution as it is found, and may raise `LimitReached` to stop there.

    Without `keep_all`, the query `all` only counts the solutions that it passes on.
    """
    gathering = _Gathering(model, query, on_solution)
    result = gathering.result
    result.solutions = [] if query is Query.ALL and keep_all else None
    run.sizes.setdefault("input", sizes(model))
    try:
        with pipeline.open(model, query, run) as solver, run.stage("solve"):
            gathering.drain(solver)
            result.complete = True
    except LimitReached:
        pass
    if result.complete and not _settled(model, result) and rests_on_assumed_range(model, run):
        result.complete = False
    if gathering.supported:
        run.wrapping_up = True
        result.domains = _united(model, gathering.supported)
        run.wrapping_up = False
    if result.solution is not None or result.count or gathering.supported:
        result.status = "optimal" if result.complete and result.objective is not None else "sat"
    elif result.complete:
        result.status = "unsat"
    result.stats = run.stats()
    return result


def _settled(model: Model, result: Answer) -> bool:
    """Whether the solution answers the query, whatever lies outside the assumed ranges."""
    if result.solution is None or result.objective is None or not model.assumed:
        return result.solution is not None
    from cspc.compiler.ir.implied_bounds import no_better_outside

    return no_better_outside(model, result.objective)


class _Gathering:
    def __init__(
        self, model: Model, query: Query, on_solution: Callable[[dict[Var, Value]], None] | None
    ) -> None:
        self._model, self._query, self._on_solution = model, query, on_solution or (lambda _: None)
        self.supported: list[Domains] = []
        self.result = Answer(count=0 if query in (Query.ALL, Query.COUNT) else None)

    def drain(self, solver: Solver) -> None:
        model, result, rechecker = self._model, self.result, Rechecker(self._model)
        if self._query is Query.ONE:
            for found in solver.improving():
                solution = checked(model, found)
                objective = objective_value(model, found) if model.optimises else None
                result.solution, result.objective = solution, objective
                self._on_solution(solution)
        elif self._query is Query.ALL:
            for number, found in enumerate(solver.solutions(), 1):
                solution, result.count = rechecker.checked(found), number
                if result.solutions is not None:
                    result.solutions.append(solution)
                self._on_solution(solution)
                solver.run.check()
        elif self._query is Query.COUNT:
            for more in solver.count():
                result.count = (result.count or 0) + more
        else:
            self.supported.extend(solver.domains())


def _united(model: Model, parts: list[Domains]) -> dict[Var, Domain | Choices]:
    symbolic = {var: domain for var in model.outputs if isinstance(domain := model.variables[var], Choices)}
    numeric = united(parts, (var for var in model.outputs if var not in symbolic))

    def named(var: Var) -> Choices:
        return Choices(value for value in symbolic[var] if any(value in part.get(var, ()) for part in parts))

    return {var: named(var) if var in symbolic else numeric[var] for var in model.outputs}
