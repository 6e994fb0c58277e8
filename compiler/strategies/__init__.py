"""Strategies: methods that answer a query by solving other models in turn, on any back end."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from cspc.compiler.ir import Domains, Model, Solution, Var
from cspc.compiler.plugins import Plugin
from cspc.compiler.queries import Query
from cspc.compiler.run import Run
from cspc.compiler.solver import NOTHING, Solver

if TYPE_CHECKING:
    from cspc.compiler.pipeline import Pipeline


@dataclass(frozen=True)
class Job:
    """What a strategy is asked to do. The model is as a pass would get it."""

    model: Model
    query: Query
    run: Run
    below: Pipeline  # the later steps and the back end, for the models that the strategy makes
    by_name: bool  # if not, the strategy is part of `default`, and declines unless it is likely to pay

    def open(self, model: Model, query: Query) -> Solver:
        return self.below.open(model, query, self.run)


@dataclass(frozen=True)
class Declined:
    reason: str


class Strategy(Plugin):
    """A frozen dataclass whose fields are its options. It is listed in `--passes`, among the passes."""

    group = "cspc.strategies"
    exact_for: ClassVar[frozenset[Query]]
    takes_symbols: ClassVar[bool] = False  # when listed first, it gets symbols and tuples as they are

    @abstractmethod
    def open(self, job: Job) -> Solver | Declined: ...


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
