"""Ever better solutions, from a quick search, then bold guesses at a bottleneck, then a thorough search.

A bound on a maximum narrows the domain of each operand. CP-SAT reworks its encoding only in presolve, so
it can do far better when it starts with such a bound than when it finds one on the way.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from cspc.backends.cpsat import parameters
from cspc.backends.cpsat.proto import Proto, Sum
from cspc.backends.cpsat.search import Search, Values
from cspc.compiler.errors import LimitReached
from cspc.compiler.ir import Call, Objective
from cspc.compiler.run import Run

_NARROW = 256  # values of a bottleneck; as for colours, where each of them enlarges the encoding

# Makes a search from bounds on the cost, a solution to start from, parameters, and a test of solutions.
Start: TypeAlias = Callable[[tuple[int, int], Values, str, Callable[[Values], bool]], Search]


class Optimisation:
    def __init__(self, objective: Objective, cost: Sum, proto: Proto, start: Start, run: Run) -> None:
        self._cost, self._start, self._run = cost, start, run
        self._floor, self._ceiling = proto.bounds(cost)  # the optimum lies between them, if there is one
        self._best: Values | None = None
        worst = "min" if objective.maximize else "max"
        bottleneck = type(objective.expr) is Call and objective.expr.op == worst
        self._bold = bottleneck and self._ceiling - self._floor < _NARROW

    def solutions(self, quick_first: bool) -> Iterator[Values]:
        if quick_first:
            yield from self._attempt(parameters.QUICK, self._ceiling)
        reach = 0
        while self._bold and (guess := self._floor + reach) < self._ceiling:
            yield from self._attempt(parameters.BOLD, guess)
            if self._floor <= guess:
                break
            reach = max(1, 2 * reach)
        if not self._is_settled:
            yield from self._attempt(parameters.thorough(self._run, optimising=True), self._ceiling)
        if not self._is_settled:
            raise LimitReached

    @property
    def _is_settled(self) -> bool:
        return self._floor >= self._ceiling + (self._best is None)

    def _attempt(self, settings: str, ceiling: int) -> Iterator[Values]:
        hint = self._best if self._best and ceiling == self._ceiling else ()
        search = self._start((self._floor, ceiling), hint, settings, self._improves)
        yield from search
        if search.complete:
            self._floor = ceiling + 1

    def _improves(self, values: Values) -> bool:
        cost = self._cost.constant + sum(weight * values[var] for var, weight in self._cost.terms.items())
        if self._best is not None and cost >= self._ceiling:
            return False
        self._best, self._ceiling = values, cost
        return True
