"""Strategies: methods that answer a query by solving other models in turn, on any back end."""

from collections.abc import Mapping

from cspc.compiler.ir import Domains, Solution, Var
from cspc.compiler.pipeline import Declined, Job, Strategy
from cspc.compiler.queries import Query
from cspc.compiler.solver import NOTHING, Solver

__all__ = ["Declined", "Job", "JobSolver", "Strategy"]


class JobSolver(Solver):
    """A base for a strategy's solver, which overrides the streams of the queries that it is exact for."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.model, job.run)
        self.job = job
        self._plain: Solver | None = None

    @property
    def plain(self) -> Solver:
        """The model as it stands, compiled for `find` when first needed."""
        if self._plain is None:
            self._plain = self.job.open(self.model, Query.ASSUME)
        return self._plain

    def find(self, within: Domains = NOTHING, prefer: Mapping[Var, int] = NOTHING) -> Solution | None:
        return self.plain.find(within, prefer)

    def close(self) -> None:
        if self._plain:
            self._plain.close()
