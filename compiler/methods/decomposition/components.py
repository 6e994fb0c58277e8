"""Independent components: each is solved on its own, and the answers are put together."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from math import prod
from typing import NamedTuple

from cspc.compiler import lazy, limits
from cspc.compiler.analysis import graph
from cspc.compiler.analysis.factors import Factor, factors
from cspc.compiler.analysis.tables import space
from cspc.compiler.evaluator import objective_value
from cspc.compiler.ir import Domains, Solution, Var
from cspc.compiler.ir.ranges import bounds
from cspc.compiler.lifts import united
from cspc.compiler.methods.decomposition.subproblems import Part, facts
from cspc.compiler.queries import ALL_QUERIES, Query
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, JobSolver, Strategy

_SMALL_MODEL = 10_000  # assignments; any back end is done before splitting would pay
_TINY = 200  # assignments of a component that is quicker to tabulate than to compile
_SUBSTANTIAL = 2**64  # assignments of a component in which one solution may be hard to find
_QUICK_LOOK = 20_000  # constraints; for one solution, a larger model is not worth a look
_MOST_PARTS = 8  # compiling many small models costs more than compiling a few large ones


@dataclass(frozen=True)
class Components(Strategy):
    """Solve the independent parts of a model apart and in parallel, and multiply their counts."""

    name = "components"
    exact_for = ALL_QUERIES

    def open(self, job: Job) -> Solver | Declined:
        model = job.model
        if not job.by_name:
            if space(model.variables, model.domains, _SMALL_MODEL) <= _SMALL_MODEL:
                return Declined("the model is small")
            if job.query is Query.ONE and len(model.constraints) + len(model.variables) > _QUICK_LOOK:
                return Declined("the model is large, and one solution is wanted")
        found = _components(job)
        if found is None:
            return Declined("the constraint graph is connected")
        loose, linked = found
        if not job.by_name:
            if not _pays(job, loose, linked):
                return Declined("there is little to gain")
            loose, linked = _bundled(job, loose, linked)
        parts = [Part.of(model, *component) for component in linked]
        return _Apart(job, [Part.of(model, *loose, trivial=True), *parts])


class _Component(NamedTuple):
    variables: list[Var]
    factors: list[Factor]


def _components(job: Job) -> tuple[_Component, list[_Component]] | None:
    """The variables and factors that touch nothing, and the components proper, smallest first."""
    domains = job.model.domains
    links = graph.UnionFind(domains)
    fixed = sum(domain.size == 1 for domain in domains.values())
    seen = []
    for factor in factors(job.model):
        links.link(factor.scope)
        seen.append(factor)
        if links.count - fixed <= 1 and factor.scope:
            return None
        job.run.check()
    owned: dict[Var | None, list[Factor]] = defaultdict(list)
    for factor in seen:
        owned[links.leader(factor.scope[0]) if factor.scope else None].append(factor)
    groups = [_Component(group, owned[links.leader(group[0])]) for group in links.groups()]
    free = [group.variables[0] for group in groups if not group.factors]
    linked = sorted((group for group in groups if group.factors), key=lambda group: len(group.factors))
    return _Component(free, owned[None]), linked


def _pays(job: Job, loose: _Component, linked: list[_Component]) -> bool:
    model = job.model
    if job.query in (Query.COUNT, Query.ALL):
        varying = (var for var in loose.variables if var not in model.helpers and model.domains[var].size > 1)
        return len(linked) > 1 or any(varying)
    least = _SUBSTANTIAL if job.query is Query.ONE and not model.optimises else _TINY
    large = sum(space(component.variables, model.domains, least) > least for component in linked)
    return large > 1 or (job.query is Query.DOMAINS or model.optimises) and len(linked) > _MOST_PARTS


def _bundled(job: Job, loose: _Component, linked: list[_Component]) -> tuple[_Component, list[_Component]]:
    """Tiny components join the loose variables. Unless solutions multiply, the others share a few models."""
    tiny, others = [loose], list[_Component]()
    for component in linked:
        is_tiny = space(component.variables, job.model.domains, _TINY) <= _TINY
        (tiny if is_tiny else others).append(component)
    if job.query in (Query.ONE, Query.DOMAINS) and len(others) > _MOST_PARTS:
        others = [_merged(others[start::_MOST_PARTS]) for start in range(_MOST_PARTS)]
    return _merged(tiny), others


def _merged(components: list[_Component]) -> _Component:
    variables, owned = zip(*components)
    return _Component(list(chain(*variables)), list(chain(*owned)))


class _Apart(JobSolver):
    """Nothing is proven of the whole, and so nothing is given, until every part has a solution."""

    def __init__(self, job: Job, parts: list[Part]) -> None:
        super().__init__(job)
        self._parts = parts
        self._unfinished: dict[int, Solver | None] = {}
        self._costs: dict[int, int] = {}  # of each part's best solution
        self._objective: int | None = None

    def improving(self) -> Iterator[Solution]:
        best: dict[int, Solution] = {}
        for at, solution in facts(self._parts, self.job, self._unfinished):
            cost = objective_value(self._parts[at].model, solution)
            if at not in best or cost < self._costs[at]:
                best[at], self._costs[at] = solution, cost
                if len(best) == len(self._parts):
                    whole = _joined(*best.values())
                    self._objective = objective_value(self.model, whole)
                    yield whole

    def proven_bound(self) -> int | None:
        """The whole can gain only what its unfinished parts can."""
        if self._objective is None:
            return None
        gain = 0
        for at, solver in self._unfinished.items():
            model = self._parts[at].model
            if model.objective:
                bound = solver.proven_bound() if solver else None
                gain += self._costs[at] - (
                    bounds(model.objective.expr, model.domains)[0] if bound is None else bound
                )
        return self._objective + (gain if self.model.objective and self.model.objective.maximize else -gain)

    def count(self) -> Iterator[int]:
        counts: dict[int, int] = {}
        whole = 0
        for at, count in facts(self._parts, self.job):
            before = counts.get(at, 0)
            counts[at] = max(before, count)
            if count > before and len(counts) == len(self._parts):
                more = whole // before * (count - before) if whole else prod(counts.values())
                whole += more
                yield more

    def domains(self) -> Iterator[Domains]:
        held: list[Domains] = []
        unproven = set(range(len(self._parts)))
        for at, values in facts(self._parts, self.job):
            held.append(values)
            unproven.discard(at)
            if not unproven:
                yield held[0] if len(held) == 1 else united(held, self.model.outputs)
                held = []

    def solutions(self) -> Iterator[Solution]:
        """Each new solution of one part goes with every solution of the parts before it."""
        first: list[Solution] = []
        for part in self._parts:
            with part.open(Query.ALL, self.job.below, self.run) as solver:
                if (solution := next(solver.solutions(), None)) is None:
                    return
            first.append(solution)
        yield (base := _joined(*first))
        earlier: list[lazy.Alternatives] = []
        for part, known in zip(self._parts, first):
            listed, most = [known], limits.remembered_solutions(len(known))
            for solution in self._others(part, known):
                listed += [solution] * (len(listed) <= most)
                for others in lazy.product(earlier):
                    self.run.check()
                    yield base | solution | others
            if len(listed) > 1:  # a part with too many solutions to remember is solved again each time
                earlier.append(listed.__iter__ if len(listed) <= most else partial(self._every, part))

    def _every(self, part: Part) -> Iterator[Solution]:
        with part.open(Query.ALL, self.job.below, self.run) as solver:
            yield from solver.solutions()

    def _others(self, part: Part, known: Solution) -> Iterator[Solution]:
        return (found for found in self._every(part) if any(found[v] != known[v] for v in part.model.outputs))


def _joined(*solutions: Solution) -> Solution:
    whole: Solution = {}
    for solution in solutions:
        whole |= solution
    return whole
