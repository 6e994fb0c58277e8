"""The backdoor variables and the relations among them: a small model that stands for the whole."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain

from cspc.compiler.ir import Constraint, Domain, Model, Solution, Var, call
from cspc.compiler.methods.chains.cardinality import Cardinality
from cspc.compiler.methods.chains.decision_diagram import MDD
from cspc.compiler.methods.chains.repair import Repair
from cspc.compiler.queries import Query
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Job

_HUB = 5  # a variable in this many relations is branched on, as changing it upsets them all
_MOST_CASES = 64
_EFFORT = 1000  # steps of search for one augmenting path, before the solver is asked


class BackdoorNetwork:
    """`others` are the constraints too large to be relations. `counted` are variables worth counting over."""

    def __init__(
        self,
        possible: dict[Var, tuple[int, ...]],
        relations: list[MDD],
        others: tuple[Constraint, ...],
        counted: frozenset[Var],
    ) -> None:
        self.possible, self.relations, self.others, self.counted = possible, relations, others, counted

    def cases(self, most: int = _MOST_CASES) -> Iterator[BackdoorNetwork]:
        """Arc-consistent networks that share out the solutions, one for each way to set the hubs."""
        if not self._propagate():
            return
        degrees = Counter(var for relation in self.relations for var in relation.variables)
        hub, degree = next(iter(degrees.most_common(1)), ("", 0))
        if degree < _HUB or len(self.possible[hub]) > most:
            yield self
            return
        for value in self.possible[hub]:
            case = BackdoorNetwork(
                {**self.possible, hub: (value,)}, list(self.relations), self.others, self.counted
            )
            yield from case.cases(most // len(self.possible[hub]))

    def incidence(self) -> dict[Var, list[int]]:
        on: dict[Var, list[int]] = {var: [] for var in self.possible}
        for at, relation in enumerate(self.relations):
            for var in relation.variables:
                on[var].append(at)
        return on

    def model(self) -> Model:
        constraints = [Constraint(relation.condition()) for relation in self.relations if relation.layers]
        domains = {var: Domain.of(values) for var, values in self.possible.items()}
        return Model(domains, (*constraints, *self.others, *self._counting()))

    def cardinalities(self) -> dict[int, Cardinality]:
        """By relation: a bound on its count that is tighter than its own, as all counts share one total."""
        occurrences = self._occurrences
        variables = len({var for bound, _ in occurrences for var in bound.variables})
        spare = variables - sum(bound.low for bound, _ in occurrences)
        room = sum(bound.high for bound, _ in occurrences) - variables
        return {
            at: bound._replace(
                low=max(bound.low, bound.high - room),
                high=min(bound.high, bound.low + spare),
            )
            for bound, at in occurrences
            if at is not None and 0 <= min(spare, room) < bound.high - bound.low
        }

    @cached_property
    def _occurrences(self) -> list[tuple[Cardinality, int | None]]:
        """How often each value can be taken, with the relation that holds all its takers, if one does."""
        on, takers = self.incidence(), defaultdict(list)
        for var, values in self.possible.items():
            for value in values if var in self.counted and len(values) > 1 else ():
                takers[value].append(var)
        occurrences = []
        for value, among in takers.items():
            at, inside = next(iter(Counter(at for var in among for at in on[var]).most_common(1)), (None, 0))
            low, high = (0, 0) if at is None else self.relations[at].occurrences(value, set(among))
            outside = len(among) - inside
            occurrences.append((Cardinality(among, value, low, high + outside), None if outside else at))
        return occurrences

    def _counting(self) -> Iterable[Constraint]:
        """It is redundant, but clause learning cannot count by itself."""
        bounds = [bound for bound, _ in self._occurrences]
        if any(bound.low or bound.high < len(bound.variables) for bound in bounds):
            takers, values, lows, highs = zip(*bounds)
            yield Constraint(call("cardinality", dict.fromkeys(chain(*takers)), values, lows, highs))

    def _propagate(self) -> bool:
        on = self.incidence()
        pending = dict.fromkeys(range(len(self.relations)))
        while pending:
            at = next(iter(pending))
            del pending[at]
            if not self.relations[at].empty:
                self.relations[at] = self.relations[at].restricted(self.possible)
            relation = self.relations[at]
            if relation.empty:
                return False
            for var, layer in zip(relation.variables, relation.layers):
                supported = {value for node in layer for value in node}
                if len(supported) < len(self.possible[var]):
                    self.possible[var] = tuple(sorted(supported))
                    pending |= dict.fromkeys(on[var])
        return True


class Walk:
    """Moves among a network's solutions: by repair where that works, and otherwise by asking the back end."""

    def __init__(self, network: BackdoorNetwork, job: Job, repairing: bool) -> None:
        self.possible = dict(network.possible)
        self.solution = {var: values[0] for var, values in network.possible.items()}
        self.visited: set[tuple[Var, int]] = set()
        self.network, self._job = network, job
        self._repair = None
        if repairing and not network.others:
            self._repair = Repair(network.relations, network.incidence(), job.run)
        self._solver: Solver | None = None

    def begin(self) -> bool:
        """Go to any solution, if there is one."""
        if self._repair and self._repair.repair(self.solution):
            self.visited.update(self.solution.items())
            return True
        return self._ask({}) is None

    def go(self, target: Mapping[Var, int]) -> dict[Var, int] | None:
        """Go to a solution that agrees with `target`, or else give a part of it that none agrees with."""
        if all(self.solution[var] == value for var, value in target.items()):
            return None
        changes = self._repair.move(self.solution, target, _EFFORT) if self._repair else None
        if changes is not None:
            self._job.run.counts["repairs"] += 1
            self.visited.update(changes.items())
            return None
        conflict = self._ask({var: value for var, value in target.items() if self._is_open(var)})
        if conflict is not None and len(conflict) == 1:
            ((var, value),) = conflict.items()
            self.possible[var] = tuple(other for other in self.possible[var] if other != value)
        return conflict

    def close(self) -> None:
        if self._solver:
            self._solver.close()

    def _is_open(self, var: Var) -> bool:
        return len(self.network.possible[var]) > 1

    def _ask(self, target: Solution) -> Solution | None:
        if self._solver is None:
            self._solver = self._job.open(self.network.model(), Query.ASSUME)
        found = self._solver.find({var: Domain.of([value]) for var, value in target.items()}, self.solution)
        if found is None:
            core = self._solver.core()
            return {var: value for var, value in target.items() if core is None or var in core}
        changed = {var: value for var, value in found.items() if self.solution[var] != value}
        self.solution.update(changed)
        self.visited.update(changed.items() if target else found.items())
        return None
