"""Independent parts of a model, solved apart: here while that is quick, then in turn or side by side."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

from cspc.compiler.analysis.factors import Factor
from cspc.compiler.errors import LimitReached
from cspc.compiler.executor import Pool, executor
from cspc.compiler.executor.pool import InProcess
from cspc.compiler.ir import Constraint, Domain, Model, Objective, Var
from cspc.compiler.ir.expr import mul, total
from cspc.compiler.lowering.objective import without_objective
from cspc.compiler.pipeline import Pipeline
from cspc.compiler.queries import Query
from cspc.compiler.queries.checking import checked
from cspc.compiler.run import Run
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Job

_SMALL_WORK = 0.7  # seconds; what is done by then was not worth starting processes for
_EARLY = 0.1  # seconds before its time that a solver may stop
_BATCHES = 4  # for each worker


class Part(NamedTuple):
    model: Model
    trivial: bool = False  # it holds only free variables and tiny components, and needs no back end

    @staticmethod
    def of(
        whole: Model, variables: Sequence[Var], factors: Sequence[Factor], trivial: bool = False
    ) -> "Part":
        constraints = tuple(
            [Constraint(factor.expr, factor.origin) for factor in factors if factor.cost is None]
        )
        costs = [mul(factor.cost, factor.expr) for factor in factors if factor.cost is not None]
        objective = Objective(total(costs)) if costs else None
        domains = {var: whole.variables[var] for var in variables}
        hint = {var: whole.hint[var] for var in variables if var in whole.hint}
        helpers = whole.helpers.intersection(variables)
        return Part(
            Model(domains, constraints, (), objective, helpers, hint=hint, search=whole.search), trivial
        )

    def open(self, query: Query, below: Pipeline, run: Run) -> Solver:
        if self.trivial:
            from cspc.compiler.methods.decomposition.tree_decomposition import TreeDecomposition

            solver = TreeDecomposition(heuristic="fewest-neighbours").open(
                Job(self.model, query, run, below, True)
            )
            if isinstance(solver, Solver):
                return solver
        return below.open(self.model, query, run)


class _Report(NamedTuple):
    facts: list[Any]
    complete: bool


def facts(
    parts: Sequence[Part], job: Job, unfinished: dict[int, Solver | None] | None = None
) -> Iterator[tuple[int, Any]]:
    """A part's position with what is proven of it: a solution, a count so far, or some of its values.

    A part may be begun twice, so a fact may repeat. It ends early if a part has no solution, which can
    happen only while some part has had no fact. `unfinished` is kept filled with the parts that may have more
    to give, each with its latest solver in this process.
    """
    run, waiting = job.run, {} if unfinished is None else unfinished
    waiting |= dict.fromkeys(range(len(parts)))
    latest: dict[int, Any] = {}

    def attempt(at: int, until: float | None) -> Iterator[tuple[int, Any]]:
        part = parts[at]
        if at in latest and job.query is Query.ONE:
            part = part._replace(model=replace(part.model, hint=latest[at]))
        try:
            with _ending_by(until, run):
                waiting[at] = solver = part.open(job.query, job.below, run)
            with solver:
                stream = _stream(solver, job.query)
                while True:
                    with _ending_by(until, run):
                        if (fact := next(stream, None)) is None:
                            break
                    latest[at] = fact
                    yield at, fact
        except LimitReached:
            if until is None or until - time.monotonic() > _EARLY:  # a signal, or a solver that gave up
                raise
            run.check()
        else:
            del waiting[at]

    soon = time.monotonic() + _SMALL_WORK
    for at, part in enumerate(parts):
        if not part.trivial and len(waiting) > 1 and run.scheduler is not None:
            break
        yield from attempt(at, None if part.trivial or len(waiting) == 1 else soon)
        if at in waiting:
            break
        if at not in latest:
            return
    if waiting and (job.by_name or run.scheduler or not job.model.optimises):
        yield from _side_by_side(parts, list(waiting), set(latest), job)
        return
    # Optima are sought in turn, in this process, so that each improvement is seen as it is made.
    for at in [at for at in waiting if at not in latest]:
        with Part(without_objective(parts[at].model)).open(Query.ONE, job.below, run) as solver:
            if (first := next(solver.improving(), None)) is None:
                return
        latest[at] = first
        yield at, first
    while turns := list(waiting):
        sizes = [len(parts[at].model.variables) for at in turns]
        for turn, at in enumerate(turns):
            share = sizes[turn] / sum(sizes[turn:])
            yield from attempt(
                at, None if run.remaining is None else time.monotonic() + share * run.remaining
            )


@contextmanager
def _ending_by(until: float | None, run: Run) -> Iterator[None]:
    deadline = run.deadline
    run.deadline = min((end for end in (deadline, until) if end is not None), default=None)
    try:
        yield
    finally:
        run.deadline = deadline


def _side_by_side(parts: Sequence[Part], waiting: list[int], begun: set[int], job: Job) -> Iterator[Any]:
    """One solution of each part comes first, since until then nothing is proven, and all may be in vain."""
    with executor(job.run) as pool:
        if job.query is not Query.ONE or job.model.optimises:
            bare = {at: Part(without_objective(parts[at].model)) for at in waiting if at not in begun}
            for at, solution in _mapped(pool, bare, replace(job, query=Query.ONE)):
                if solution is None:
                    return
                checked(bare[at].model, solution)
                values = {var: Domain.of([solution[var]]) for var in parts[at].model.outputs}
                yield at, {Query.ONE: solution, Query.COUNT: 1, Query.DOMAINS: values}[job.query]
        for at, fact in _mapped(pool, {at: parts[at] for at in waiting}, job):
            if fact is None:
                return
            yield at, fact


def _mapped(pool: Pool, parts: dict[int, Part], job: Job) -> Iterator[tuple[int, Any]]:
    """The facts of each part as they come in, with None for a part that has no solution."""
    largest_first, count = list(parts.items())[::-1], min(len(parts), _BATCHES * pool.size)
    batches = [dict(largest_first[start::count]) for start in range(count)]
    complete = True
    for _, (reports, stats) in pool.map(partial(_reports, job.query, job.below, job.run), batches):
        if not isinstance(pool, InProcess):
            job.run.absorb(stats)
        for at, report in reports.items():
            complete = complete and report.complete
            yield from ((at, fact) for fact in report.facts or [None] * report.complete)
    if not complete:
        raise LimitReached


def _reports(query: Query, below: Pipeline, run: Run, batch: dict[int, Part]) -> Any:
    return {at: _report(part, query, below, run) for at, part in batch.items()}, run.stats()


def _report(part: Part, query: Query, below: Pipeline, run: Run) -> _Report:
    found: deque[Any] = deque(maxlen=None if query is Query.DOMAINS else 1)
    try:
        with part.open(query, below, run) as solver:
            found.extend(_stream(solver, query))
    except LimitReached:
        return _Report(list(found), False)
    return _Report(list(found), True)


def _stream(solver: Solver, query: Query) -> Iterator[Any]:
    if query is Query.COUNT:
        return filter(None, accumulate(solver.count()))
    return solver.improving() if query is Query.ONE else solver.domains()
