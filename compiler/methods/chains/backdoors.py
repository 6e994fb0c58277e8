"""Backdoors (Bayer, Michalowski, Choueiry and Knoblock, section 3.2): search only where chains meet.

Once the backdoor variables have values, what is left is chains, and a sweep each way gives all of a chain's
values. So one solution of the backdoor settles a whole family of solutions of the model.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from cspc.compiler.errors import Unsupported
from cspc.compiler.queries import Query
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, JobSolver, Strategy

_MANY_VALUES = 64


@dataclass(frozen=True)
class Backdoors(Strategy):
    """Search over the variables that leave only chains, and settle each chain by sweeps."""

    name = "backdoors"
    exact_for = frozenset({Query.ONE, Query.COUNT, Query.DOMAINS})

    repair: bool = True  # look for a nearby solution before asking the back end

    def open(self, job: Job) -> Solver | Declined:
        model = job.model
        if model.optimises:
            return Declined("the model has an objective")
        if not job.by_name and not (_states_chains(job) or _may_have_chains(job)):
            return Declined("the model has no long chains")

        from cspc.compiler.methods.chains.counting import count_by_chains
        from cspc.compiler.methods.chains.decision_diagram import TooWide
        from cspc.compiler.methods.chains.precedences import with_unit_gaps
        from cspc.compiler.methods.chains.recognition import split_into_chains
        from cspc.compiler.methods.chains.solver import BackdoorSolver

        model = with_unit_gaps(model) if job.query is Query.COUNT else model
        split = split_into_chains(model)
        if not split.chains:
            return Declined("no variables form a chain")
        swept = sum(len(chain.items) for chain in split.chains) - len(split.touched)
        plain = not split.side and (
            _states_chains(job) or (job.query is Query.DOMAINS and _has_wide_domains(job))
        )
        if not job.by_name and not plain and 2 * swept < len(model.variables):
            return Declined("most variables are outside the chains, or in side constraints")
        try:
            if job.query is Query.COUNT:
                return _Counted(job, count_by_chains(model, split, job.run))
            return BackdoorSolver(job, split, self.repair)
        except TooWide:
            return Declined("a chain depends on its backdoor variables in too many ways")
        except Unsupported as refusal:
            return Declined(refusal.cause)


class _Counted(JobSolver):
    def __init__(self, job: Job, count: int) -> None:
        super().__init__(job)
        self._count = count

    def count(self) -> Iterator[int]:
        yield self._count


def _states_chains(job: Job) -> bool:
    return not job.model.operators.isdisjoint({"rising", "rising_bands"})


def _has_wide_domains(job: Job) -> bool:
    return any(domain.size > _MANY_VALUES for domain in job.model.domains.values())


def _may_have_chains(job: Job) -> bool:
    compares = not job.model.operators.isdisjoint({"lt", "le", "gt", "ge"})
    return job.query is not Query.ONE and (_has_wide_domains(job) or compares)
