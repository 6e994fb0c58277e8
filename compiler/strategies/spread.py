"""The per-variable query on many workers: each compiles the model once, and settles some of the variables."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from cspc.compiler.errors import LimitReached
from cspc.compiler.executor import executor
from cspc.compiler.ir import Domains, Model, Var
from cspc.compiler.lifts import united
from cspc.compiler.pipeline import Pipeline
from cspc.compiler.queries import Query
from cspc.compiler.run import Run
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, JobSolver, Strategy


@dataclass(frozen=True)
class Spread(Strategy):
    """Share the variables of a `domains` query among local processes or a cluster's workers."""

    name = "spread"
    exact_for = frozenset({Query.DOMAINS})

    def open(self, job: Job) -> Solver | Declined:
        if job.run.scheduler is None:
            if not job.by_name:
                return Declined("in one process, each solution settles a value of every variable at once")
            if job.run.workers == 1:
                return Declined("there is only one worker")
        if len(job.model.outputs) < 2:
            return Declined("there are not two variables to share")
        return _Spread(job)


class _Settled(NamedTuple):
    values: Domains | None  # None if no solution was found
    complete: bool
    stats: dict[str, Any]


class _Spread(JobSolver):
    def domains(self) -> Iterator[Domains]:
        outputs, complete = self.model.outputs, True
        with executor(self.run) as pool:
            count = min(max(pool.size, 2), len(outputs))
            cuts = [len(outputs) * share // count for share in range(count + 1)]
            shares = [outputs[first:last] for first, last in pairwise(cuts)]  # neighbours settle each other
            settle = partial(_settle, self.job.below, self.model, self.run)
            for done, (_, settled) in enumerate(pool.map(settle, shares), 1):
                self.run.absorb(settled.stats)
                self.run.progress("shares", done, count)
                if settled.values is not None:
                    yield settled.values
                elif settled.complete:
                    return
                complete = complete and settled.complete
        if not complete:
            raise LimitReached


def _settle(pipeline: Pipeline, model: Model, run: Run, share: tuple[Var, ...]) -> _Settled:
    run, parts, complete = copy.copy(run), list[Domains](), False
    try:
        with pipeline.open(model.projected(share), Query.DOMAINS, run) as solver:
            parts.extend(solver.domains())
            complete = True
    except LimitReached:
        pass
    return _Settled(united(parts, share) if parts else None, complete, run.stats())
