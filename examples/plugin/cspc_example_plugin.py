"""A pass and a back end, as a third party writes them. Install this folder, or name this file in --plugin."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod

from cspc.plugin import (
    ALL_QUERIES,
    NOTHING,
    Backend,
    Call,
    Domains,
    Lift,
    Model,
    Pass,
    Query,
    Rewrite,
    Run,
    Solution,
    Solver,
    Unsupported,
    Var,
    evaluate,
)


@dataclass(frozen=True)
class MergeEqual(Pass):
    """Where two variables must be equal, keep only the first."""

    name = "merge-equal"
    exact_for = ALL_QUERIES

    def apply(self, model: Model, query: Query) -> Rewrite:
        twins: dict[Var, Var] = {}  # each variable that goes, with the one that stands for it
        taken = set(model.helpers)  # a helper does not count, so it cannot stand for a variable that does
        for constraint in model.constraints:
            match constraint.expr:
                case Call("eq", (str(kept), str(gone))) if kept != gone and taken.isdisjoint((kept, gone)):
                    if model.domains[kept] & model.domains[gone]:  # or a number might replace a condition
                        twins[gone] = kept
                        taken |= {kept, gone}
        if not twins:
            return Rewrite.skipped(model, "no two variables must be equal")
        narrowed = model.restricted({kept: model.domains[gone] for gone, kept in twins.items()})
        return Rewrite(narrowed.substitute(twins), Copies(twins))


@dataclass(frozen=True)
class Copies(Lift):
    twins: dict[Var, Var]

    def solution(self, solution: Solution) -> Solution:
        return solution | {gone: solution[kept] for gone, kept in self.twins.items()}

    def domains(self, supported: Domains) -> Domains:
        return {**supported, **{gone: supported[kept] for gone, kept in self.twins.items()}}


@dataclass(frozen=True)
class TryAll(Backend):
    """Try every assignment."""

    name = "try-all"

    limit: int = 1_000_000  # an option: --backend 'try-all{limit=500}'

    def takes(self, constraint: Call, truth: bool | None, domains: Domains) -> bool:
        return True  # the evaluator knows every global constraint

    def load(self, model: Model, query: Query, run: Run) -> Solver:
        if prod(domain.size for domain in model.domains.values()) > self.limit:
            raise Unsupported(f"try-all takes at most {self.limit} assignments")
        return Trying(model, run)


class Trying(Solver):
    """Every query is built on `find`."""

    def find(self, within: Domains = NOTHING, prefer: Mapping[Var, int] = NOTHING) -> Solution | None:
        self.run.counts["solver_calls"] += 1
        domains = self.model.domains
        for values in product(*(domain & within.get(var, domain) for var, domain in domains.items())):
            self.run.check()
            candidate = dict(zip(domains, values))
            if all(evaluate(constraint.expr, candidate) for constraint in self.model.constraints):
                return candidate
        return None
