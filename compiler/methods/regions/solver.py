"""The search for unseen values: any at all, and by bisection for a variable that advances too slowly."""

from collections import Counter
from collections.abc import Iterator
from random import Random

from cspc.compiler.errors import CheckFailed
from cspc.compiler.ir import Domain, Domains, Solution, Var
from cspc.compiler.methods.regions.implicant import implicant
from cspc.compiler.methods.regions.widening import shadows
from cspc.compiler.queries.checking import Rechecker
from cspc.compiler.queries.per_variable import any_value
from cspc.compiler.strategies import Job, JobSolver

_FEW = 32  # unseen values, which are not worth bisecting
_GOOD_SHARE = 8  # a step that sees less than this part of what was unseen is a slow one
_PATIENCE = 3  # slow steps
_LONGEST_PAUSE = 64  # solutions that are not widened, after widening has not paid


class RegionSolver(JobSolver):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        constrained = {var for scope in self.model.scopes for var in scope}
        self._free = {var: self.model.domains[var] for var in self.model.outputs if var not in constrained}
        self._unseen = {var: self.model.domains[var] for var in self.model.outputs if var in constrained}
        self._total = self._left()
        self._rechecker, self._chance = Rechecker(self.model), Random(self.run.seed)
        self._slow_steps: Counter[Var] = Counter()
        self._pause = self._paused = 0

    def domains(self) -> Iterator[Domains]:
        unseen, patience = self._unseen, _PATIENCE
        if (solution := self.plain.find()) is not None:
            yield self._free
        while solution is not None:
            yield from self._seeing(solution)
            var, slow_steps = max(self._slow_steps.items(), key=lambda item: item[1], default=("", 0))
            if slow_steps >= patience:
                before = self._left()
                yield from self._bisecting(var, solution[var])
                self._slow_steps.pop(var, None)
                patience = _PATIENCE if before - self._left() > _FEW * _PATIENCE else 2 * patience
            prefer = {var: any_value(values, self._chance) for var, values in unseen.items()}
            solution = self.plain.find_any(unseen, prefer) if unseen else None

    def _bisecting(self, var: Var, reached: int) -> Iterator[Domains]:
        """Ask for the half that lies further from the last value. Either answer should settle a half."""
        slow_steps = 0
        while slow_steps < _PATIENCE and var in self._unseen and (values := self._unseen[var]).size > 2:
            middle = (values.min + values.max) // 2
            far = values.between(*((middle + 1, values.max) if reached <= middle else (values.min, middle)))
            if (
                solution := self.plain.find({var: far}, {var: far.max if reached <= middle else far.min})
            ) is None:
                self._remove(var, far)
            else:
                yield from self._seeing(solution)
                slow_steps = slow_steps + 1 if var in self._slow_steps else 0

    def _seeing(self, solution: Solution) -> Iterator[Domains]:
        unseen, before = self._unseen, dict(self._unseen)
        self.run.check()
        self._rechecker.checked(solution)  # nobody sees it, so it is checked here
        own = {var: Domain.range(value, value) for var in unseen if (value := solution[var]) in unseen[var]}
        if unseen and not own:
            raise CheckFailed("the solver was asked for a new value and gave none")
        yield own
        for var, value_seen in own.items():
            self._remove(var, value_seen)
        if self._paused:
            self._paused -= 1
        elif unseen:
            left = self._left()
            yield from self._widening(solution)
            paid = left - self._left() > len(own)
            self._paused = self._pause = 0 if paid else min(2 * self._pause + 1, _LONGEST_PAUSE)
        for var in own:
            size = unseen[var].size if var in unseen else 0
            if size > _FEW and (before[var].size - size) * _GOOD_SHARE < size:
                self._slow_steps[var] += 1
            else:
                self._slow_steps.pop(var, None)
        self.run.progress("values", self._total - self._left(), self._total)

    def _widening(self, solution: Solution) -> Iterator[Domains]:
        model, unseen = self.model, self._unseen
        conditions = (constraint.expr for constraint in model.constraints)
        polyhedron = implicant(conditions, model.domains, solution, self._favour)
        for var, values in shadows(polyhedron, unseen, self._check):
            if var in unseen and self._remove(var, values):
                yield {var: values}

    def _favour(self, var: Var) -> int:
        return self._chance.randint(1, self._unseen[var].size) if var in self._unseen else 0

    def _check(self, point: Solution) -> None:
        self.run.check()
        self._rechecker.checked(point)

    def _remove(self, var: Var, values: Domain) -> bool:
        before = self._unseen[var]
        if left := before - values:
            self._unseen[var] = left
        else:
            del self._unseen[var]
            self._slow_steps.pop(var, None)
        return left is not before

    def _left(self) -> int:
        return sum([values.size for values in self._unseen.values()])
