"""Backdoors (Bayer, Michalowski, Choueiry and Knoblock, section 3.2): search only where chains meet.

Once the backdoor variables have values, what is left is chains, and a sweep each way gives all of a chain's
values. So one solution of the backdoor settles a whole family of solutions of the model.
"""

from dataclasses import dataclass

from cspc.compiler.queries import Query
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, Strategy

_MANY_VALUES = 64
_MOST_BACKDOOR_VALUES = 10_000


@dataclass(frozen=True)
class Backdoors(Strategy):
    """Search over the variables that leave only chains, and settle each chain by sweeps."""

    name = "backdoors"
    exact_for = frozenset({Query.ONE, Query.DOMAINS})

    repair: bool = True  # look for a nearby solution before asking the back end

    def open(self, job: Job) -> Solver | Declined:
        model = job.model
        if model.optimises:
            return Declined("the model has an objective")
        if not job.by_name and not _promising(job):
            return Declined("the model has no long chains")

        from cspc.compiler.methods.chains.decision_diagram import TooWide
        from cspc.compiler.methods.chains.recognition import split_into_chains
        from cspc.compiler.methods.chains.solver import BackdoorSolver

        chains, backdoor = split_into_chains(model)
        if not chains:
            return Declined("no variables form a chain")
        widest = max((domain.size for domain in backdoor.domains.values()), default=0)
        if widest > (_MOST_BACKDOOR_VALUES if job.by_name else _MANY_VALUES):
            return Declined(f"a variable outside the chains has {widest} values")
        try:
            return BackdoorSolver(job, chains, backdoor, self.repair)
        except TooWide:
            return Declined("a chain depends on its backdoor variables in too many ways")


def _promising(job: Job) -> bool:
    if not job.model.operators.isdisjoint({"rising", "rising_bands"}):
        return True
    return job.query is Query.DOMAINS and any(d.size > _MANY_VALUES for d in job.model.domains.values())
