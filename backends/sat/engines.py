"""The SAT solvers of PySAT (Ignatiev, Morgado and Marques-Silva), and what each can do.

They are called through PySAT's extension module. Its Python classes install a handler for Ctrl-C that jumps
out of the running solver and leaves the signal blocked. Here a search runs in short slices instead, and
Python sees the clock and the signal between them.
"""

import random
from collections import deque
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from typing import Any, Literal, NamedTuple, TypeAlias

from cspc.backends.sat.bulk import Clause
from cspc.compiler.errors import Unsupported
from cspc.compiler.run import Run

SolverName: TypeAlias = Literal[
    "auto", "cadical153", "cadical195", "glucose3", "glucose4", "kissat", "maplechrono", "maplesat", "minisat"
]


class Abilities(NamedTuple):
    prefix: str  # of its functions in the extension module
    family: Literal["minisat", "cadical", "kissat"]
    incremental: bool = True  # it takes assumptions, gives cores, and can be called again
    phases: bool = True


SOLVERS = {
    "cadical153": Abilities("cadical153", "cadical"),
    "cadical195": Abilities("cadical195", "cadical"),
    "glucose3": Abilities("glucose3", "minisat"),
    "glucose4": Abilities("glucose41", "minisat"),
    "kissat": Abilities("kissat404", "kissat", incremental=False, phases=False),
    "maplechrono": Abilities("maplechrono", "minisat"),
    "maplesat": Abilities("maplesat", "minisat"),
    "minisat": Abilities("minisat22", "minisat"),
}

# Slices are measured in work, never in seconds, so that a run can be repeated exactly.
_FIRST_CONFLICTS, _MOST_CONFLICTS = 200, 10_000
_PROPAGATIONS = 600_000
NO_SIGNAL_HANDLER = 0


class Engine:
    """One solver, which is also the sink for its formula."""

    def __init__(self, abilities: Abilities, run: Run) -> None:
        pysolvers = import_module("pysolvers")
        if not hasattr(pysolvers, f"{abilities.prefix}_new"):
            raise Unsupported(f"this release of python-sat has no {abilities.prefix}")
        self.abilities, self._run = abilities, run
        self._module = pysolvers
        self._handle = getattr(pysolvers, f"{abilities.prefix}_new")()
        self._add, self._search, self._budget = map(self._bound, ("add_cl", "solve_lim", "cbudget"))
        self._model = self._bound("model")
        self._flags = (NO_SIGNAL_HANDLER,) * (2 if abilities.family == "minisat" else 1)
        if abilities.family == "cadical":
            # Its lucky guesses, and the trail that it keeps between calls (ilb), would overrule our phases.
            options = {"lucky": 0, "ilb": 0, "phase": 0, "seed": run.seed % 10**9, "shuffle": run.seed > 0}
            for option, value in options.items():
                self._bound("set")(option, int(value))

    def take(self, clauses: Sequence[Clause]) -> None:
        deque(map(self._add, clauses), maxlen=0)

    def take_block(self, block: Any) -> None:
        self.take(block.tolist())  # numpy's own integers are rejected

    def declare(self, variables: int) -> None:
        """Make models cover this many variables, whether or not a clause mentions them."""
        self._add((1, variables))
        if self._run.seed and self.abilities.family == "minisat":
            chance = random.Random(self._run.seed)
            self.prefer([chance.choice((n, -n)) for n in range(2, variables + 1)])

    def prefer(self, literals: Sequence[int]) -> None:
        if self.abilities.phases:
            self._bound("setphases")(literals)

    def solve(self, assumptions: Sequence[int], conflicts: float = float("inf")) -> bool | None:
        """Whether there is a model, or None if about that many conflicts did not tell."""
        allowed, propagated = _FIRST_CONFLICTS, None
        while conflicts > 0:
            self._run.check()
            self._budget(allowed)
            verdict = self._search(assumptions, *self._flags)
            if verdict or verdict is False:  # one family says 1, -1 and 0; the other True, False and None
                return bool(verdict > 0)
            conflicts -= allowed
            before, propagated = propagated, self._bound("acc_stats")()["propagations"]
            if before is not None:
                affordable = allowed * _PROPAGATIONS // max(propagated - before, 1)
                allowed = max(10, min(affordable, 2 * allowed, _MOST_CONFLICTS))
        return None

    def model(self) -> Sequence[int]:
        literals: list[int] = self._model()
        return literals

    def core(self, assumptions: Sequence[int]) -> Sequence[int]:
        """After a call without a model: the assumptions that caused it."""
        arguments = [assumptions] if self.abilities.family == "cadical" else []
        return self._bound("core")(*arguments) or ()  # None where the clauses alone are to blame

    def close(self) -> None:
        if self._handle is not None:
            self._bound("del")(*[None] * (self.abilities.family == "cadical"))
            self._handle = None
            self._add = self._search = self._budget = self._model = _closed

    def _bound(self, name: str) -> Any:
        if self._handle is None:
            _closed()
        return partial(getattr(self._module, f"{self.abilities.prefix}_{name}"), self._handle)


def _closed(*_: object) -> None:
    raise ValueError("the solver is closed")
