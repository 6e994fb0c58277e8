"""A race between pipelines, each in its own process, as Freuder and Sabin suggest for abstraction.

The racers' streams are merged as they come, so a time limit leaves the best that any of them has proven.
The first to finish ends the race.
"""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from cspc.compiler import plugins
from cspc.compiler.backend import Backend
from cspc.compiler.errors import CheckFailed, CspcError, InputError, LimitReached
from cspc.compiler.evaluator import objective_value
from cspc.compiler.executor.child import Child
from cspc.compiler.executor.packing import pack
from cspc.compiler.executor.processes import heard_from
from cspc.compiler.ir import Domains, Model, Solution
from cspc.compiler.passes import Pass
from cspc.compiler.pipeline import Pipeline, Step
from cspc.compiler.queries import ALL_QUERIES, Query
from cspc.compiler.queries.checking import checked
from cspc.compiler.run import Run
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Job, JobSolver, Strategy

_BATCH = 0.05  # seconds' worth of a fast stream that travel together
_STREAMS = {Query.ONE: "improving", Query.ALL: "solutions", Query.COUNT: "count", Query.DOMAINS: "domains"}


@dataclass(frozen=True)
class Portfolio(Strategy):
    """Race abstraction against plain search, or any back ends or pass lists, and stop the losers.

    Braces make a list: `portfolio{backends={cpsat,sat}}`, `portfolio{passes={none,{ac3,cliques}}}`. Every
    back end races with every pass list, and what follows the portfolio in `--passes` applies to all.
    """

    name = "portfolio"
    exact_for = ALL_QUERIES
    takes_symbols = True  # for abstraction, which looks into tuples

    backends: str | None = None
    passes: str | None = None

    def __post_init__(self) -> None:
        self._backends(), self._pass_lists()  # a mistyped name fails before any work

    def open(self, job: Job) -> Solver:
        racers = {}
        for backend, steps in product(self._backends() or [job.below.backend], self._pass_lists()):
            passes = ",".join(str(step.plugin) for step in steps)
            name = f"{backend} with {passes}" if passes else str(backend)
            racers[name] = replace(job.below, steps=(*steps, *job.below.steps), backend=backend)
        return _Race(job, racers)

    def _backends(self) -> list[Backend]:
        return [plugins.create(spec, Backend.group) for spec in _listed(self.backends or "")]

    def _pass_lists(self) -> list[list[Step]]:
        lists = _listed(self.passes or "") or (["none"] if self._backends() else ["abstraction", "none"])
        if any("default" in _listed(passes) for passes in lists):
            raise InputError(
                "a portfolio cannot race 'default'; list it afterwards, as portfolio{...},default"
            )
        return [
            [Step(plugins.create(spec, Pass.group, self.group)) for spec in _listed(passes) if spec != "none"]
            for passes in lists
        ]


def _listed(text: str) -> list[str]:
    return plugins.split(text[1:-1] if text.startswith("{") and text.endswith("}") else text)


class _Report(NamedTuple):
    items: list[Any]
    stats: dict[str, Any] | None = None  # in a racer's last report
    complete: bool = False


class _Race(JobSolver):
    def __init__(self, job: Job, racers: dict[str, Pipeline]) -> None:
        super().__init__(job)
        self._racers = racers
        self._running = ExitStack()
        self._winner = ""

    def improving(self) -> Iterator[Solution]:
        best, reached = None, dict[str, int]()
        for racer, solution in self._race(Query.ONE):
            checked(self.model, solution)
            reached[racer] = cost = _cost(self.model, solution)
            if best is None or cost < best:
                best = cost
                yield solution
        self._require(reached.get(self._winner) == best)

    def solutions(self) -> Iterator[Solution]:
        seen, counts = set(), dict.fromkeys(self._racers, 0)
        for racer, solution in self._race(Query.ALL):
            counts[racer] += 1
            if (values := tuple([solution[var] for var in self.model.outputs])) not in seen:
                seen.add(values)
                yield solution
        self._require(counts[self._winner] == len(seen))

    def count(self) -> Iterator[int]:
        most, counts = 0, dict.fromkeys(self._racers, 0)
        for racer, more in self._race(Query.COUNT):
            counts[racer] += more
            if counts[racer] > most:
                yield counts[racer] - most
                most = counts[racer]
        self._require(counts[self._winner] == most)

    def domains(self) -> Iterator[Domains]:
        return (values for _, values in self._race(Query.DOMAINS))

    def close(self) -> None:
        self._running.close()
        super().close()

    def _race(self, query: Query) -> Iterator[tuple[str, Any]]:
        """Each item of each racer's stream, until one stream ends."""
        children = {self._running.enter_context(closing(Child())): name for name in self._racers}
        cores = max(1, self.run.workers // len(children))
        for child, name in children.items():
            child.start(pack(partial(_reports, self._racers[name], self.model, query, self.run), cores))
        failure: BaseException | None = None
        while children:
            for child in heard_from(children, self.run):
                try:
                    reports: list[_Report] = [message.value for message in child.receive(self.run.note)]
                except CheckFailed:
                    raise
                except (CspcError, MemoryError) as error:
                    self.run.note(
                        f"portfolio: {children.pop(child)} dropped out: {str(error) or 'out of memory'}"
                    )
                    failure = failure or error
                    continue
                for items, stats, complete in reports:
                    if complete and stats:
                        self._finish(children[child], stats)
                    yield from ((children[child], item) for item in items)
                    if complete:
                        return
                    if stats:
                        self.run.absorb(stats)
                        failure = LimitReached()
                        del children[child]
        assert failure is not None
        raise failure

    def _finish(self, winner: str, stats: dict[str, Any]) -> None:
        self._running.close()
        self._winner = winner
        self.run.note(f"portfolio: {winner} won")
        self.run.absorb(stats)

    def _require(self, agreed: bool) -> None:
        if not agreed:
            raise CheckFailed(f"{self._winner} finished, but missed a solution that another racer found")


def _cost(model: Model, solution: Solution) -> int:
    value = objective_value(model, solution) if model.optimises else 0
    return -value if model.objective and model.objective.maximize else value


def _reports(pipeline: Pipeline, model: Model, query: Query, run: Run) -> Iterator[_Report]:
    """In a racer's process."""
    items, sent = [], 0.0
    try:
        with pipeline.open(model, query, run) as solver:
            for item in getattr(solver, _STREAMS[query])():
                items.append(item)
                if query is Query.ONE and not model.optimises:
                    break
                if query is Query.ONE or time.monotonic() - sent > _BATCH:
                    yield _Report(items)
                    items, sent = [], time.monotonic()
            yield _Report(items, run.stats(), complete=True)
    except LimitReached:
        yield _Report(items, run.stats())
