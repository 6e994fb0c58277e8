"""Getting from one solution of the backdoor to another by augmenting paths, with no call to a solver.

As in matching (Berge), a change that upsets one relation is made good by a change that upsets the next,
until one can take it. This can miss a solution, so failing proves nothing.
"""

from collections import deque
from collections.abc import Collection, Mapping, Sequence
from math import inf

from cspc.compiler.ir import Solution, Var
from cspc.compiler.run import Run
from cspc.compiler.strategies.backdoors.diagram import Diagram

_REMEMBERED = 300_000


class Repair:
    def __init__(self, relations: Sequence[Diagram], on: Mapping[Var, Sequence[int]], run: Run) -> None:
        self._relations, self._on, self._run = relations, on, run
        self._nearest: dict[object, tuple[float, list[tuple[Var, int]]]] = {}

    def mend(self, values: Solution) -> bool:
        """Change `values` in place until every relation holds, or as many as can be made to."""
        broken: Sequence[int] = range(len(self._relations))
        while True:
            still = [at for at in broken if not self._satisfy(at, values, {}, (), len(values) + 100)]
            if len(still) in (0, len(broken)):
                return not still
            broken = still

    def move(self, values: Solution, target: Mapping[Var, int], effort: int) -> Solution | None:
        """Change the solution `values` into one that agrees with `target`. Gives the changes, or None."""
        undo = {var: values[var] for var, value in target.items() if values[var] != value}
        values.update(target)
        upset = dict.fromkeys(at for var in undo for at in self._on[var])
        if all(self._satisfy(at, values, undo, target, effort) for at in upset):
            return {var: values[var] for var in undo}
        values.update(undo)
        return None

    def _satisfy(
        self, at: int, values: Solution, undo: Solution, locked: Collection[Var], effort: int
    ) -> bool:
        while distance := self._distance(at, values, {}, locked)[0]:
            self._run.check()
            path = None if distance == inf else self._augmenting_path(at, values, locked, effort)
            if path is None:
                return False
            for var, value in path.items():
                undo.setdefault(var, values[var])
                values[var] = value
        return True

    def _augmenting_path(
        self, root: int, values: Solution, locked: Collection[Var], effort: int
    ) -> Solution | None:
        """Changes that bring `root` one step nearer to holding, and take no other relation further."""
        allowance = {root: self._distance(root, values, {}, locked)[0] - 1}
        tried: set[tuple[Var, int]] = set()
        queue: deque[tuple[int, Solution]] = deque([(root, {})])
        while queue and len(tried) < effort:
            at, path = queue.popleft()
            for change in self._distance(at, values, path, locked)[1]:
                if change in tried or change[0] in path:
                    continue
                tried.add(change)
                longer, upset = {**path, change[0]: change[1]}, []
                for other in self._on[change[0]]:
                    if other not in allowance:
                        allowance[other] = self._distance(other, values, {}, locked)[0]
                    if other != at and self._distance(other, values, longer, locked)[0] > allowance[other]:
                        upset.append(other)
                if not upset:
                    return longer
                if len(upset) == 1:
                    queue.append((upset[0], longer))
        return None

    def _distance(
        self, at: int, values: Solution, path: Solution, locked: Collection[Var]
    ) -> tuple[float, list[tuple[Var, int]]]:
        relation = self._relations[at]
        row = tuple([path[var] if var in path else values[var] for var in relation.variables])
        if relation.accepts(row):
            return 0, []
        key = at, row, tuple([var for var in relation.variables if var in locked])
        if key not in self._nearest:
            if len(self._nearest) > _REMEMBERED:
                self._nearest.clear()
            self._nearest[key] = relation.nearest(row, locked)
        return self._nearest[key]
