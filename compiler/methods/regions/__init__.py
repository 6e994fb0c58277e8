"""The per-variable query by whole regions of solutions, at a cost that follows the runs in the answer.

Each solution is widened to a polyhedron of solutions (`implicant`), whose shadow on each variable is found
without search (`temporal`, `sliding`). The back end is asked only for a value outside all that has been seen.
"""

from dataclasses import dataclass

from cspc.compiler.queries import Query
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, Strategy

_WIDE = 32  # values; up to here, a solver call for each costs no more than widening does


@dataclass(frozen=True)
class Regions(Strategy):
    """Widen each solution into a region of solutions, and ask the back end only about what lies outside."""

    name = "regions"
    exact_for = frozenset({Query.DOMAINS})

    def open(self, job: Job) -> Solver | Declined:
        model = job.model
        if not job.by_name and all(model.domains[var].size <= _WIDE for var in model.outputs):
            return Declined("the domains are small")
        from cspc.compiler.methods.regions.solver import RegionSolver

        return RegionSolver(job)
