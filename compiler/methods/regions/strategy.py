"""The strategy `regions`."""

from collections.abc import Iterator
from dataclasses import dataclass

from cspc.compiler.analysis.size import has_long_sums, is_wide
from cspc.compiler.ir import Domains
from cspc.compiler.queries import Query
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, JobSolver, Strategy


@dataclass(frozen=True)
class Regions(Strategy):
    """Widen each solution into a region of solutions, and ask the back end only about what lies outside."""

    name = "regions"
    exact_for = frozenset({Query.DOMAINS})

    def open(self, job: Job) -> Solver | Declined:
        model = job.model
        if not job.by_name and not (
            any(is_wide(model.domains[x]) for x in model.outputs) or has_long_sums(model)
        ):
            return Declined("the domains are small or scattered")
        return _ByRegions(job)


class _ByRegions(JobSolver):
    def domains(self) -> Iterator[Domains]:
        from cspc.compiler.methods.regions.search import RegionSearch

        model = self.model
        if (solution := self.plain.find()) is not None:
            constrained = {var for scope in model.scopes for var in scope}
            yield {var: model.domains[var] for var in model.outputs if var not in constrained}
            unseen = {var: model.domains[var] for var in model.outputs if var in constrained}
            yield from RegionSearch(self.plain, unseen).values(solution)
