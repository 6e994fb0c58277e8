"""A second back end, in a process of its own, beside a first that is taking long.

The rival starts from the best solution so far. The first to finish ends the search, and a time limit leaves
the better solution of the two.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from cspc.compiler.errors import CheckFailed, LimitReached
from cspc.compiler.evaluator import objective_value
from cspc.compiler.ir import Domains, Model, Solution, Var
from cspc.compiler.queries import Query
from cspc.compiler.run import Run
from cspc.compiler.solver import NOTHING, Solver

Opener: TypeAlias = Callable[[Model, Query, Run], Solver]

_HEAD_START = 1.0  # seconds; most models are done by then, and pay nothing
_POLL = 0.05


class Rivalry(Solver):
    def __init__(self, first: Solver, rival: Callable[[], Opener | None]) -> None:
        super().__init__(first.model, first.run)
        self._first, self._rival = first, rival
        self._best: Solution | None = None
        self._theirs: Solution | None = None
        self._their_stats: dict[str, Any] | None = None  # once the rival has finished
        self._over, self._lock = threading.Event(), threading.Lock()
        self._is_searching = False

    def find(self, within: Domains = NOTHING, prefer: Mapping[Var, int] = NOTHING) -> Solution | None:
        return self._first.find(within, prefer)

    def core(self) -> frozenset[Var] | None:
        return self._first.core()

    def proven_bound(self) -> int | None:
        return self._first.proven_bound()

    def improving(self) -> Iterator[Solution]:
        watcher = threading.Thread(target=self._watch, name="rival", daemon=True)
        watcher.start()
        ours, limit = self._first.improving(), None
        try:
            while (found := self._next(ours)) is not None:
                self._best = found
                yield found
        except LimitReached as reached:
            limit = reached
        finally:
            self._over.set()
            watcher.join(10 * _POLL)
        theirs, finished = self._theirs, self._their_stats
        if limit is None:
            if self._is_better(theirs, self._best):
                raise CheckFailed("the solver's answer is wrong: a second back end found what it rules out")
            return
        if finished and self._is_better(self._best, theirs):
            raise CheckFailed("the second back end's answer is wrong: it rules out a known solution")
        if theirs is not None and self._is_better(theirs, self._best):
            yield theirs
        if not finished:
            raise limit
        self.run.note(f"auto also ran {finished['backend']}, which finished first")
        self.run.absorb(finished)

    def close(self) -> None:
        self._over.set()
        self._first.close()

    def _next(self, ours: Iterator[Solution]) -> Solution | None:
        """Meanwhile, the watcher may stop the first solver by bringing its deadline forward."""
        deadline = self.run.deadline
        with self._lock:
            if self._their_stats:
                raise LimitReached
            self._is_searching = True
        try:
            return next(ours, None)
        finally:
            with self._lock:
                self._is_searching, self.run.deadline = False, deadline

    def _is_better(self, this: Solution | None, that: Solution | None) -> bool:
        if this is None or that is None:
            return this is not None
        gain = objective_value(self.model, that) - objective_value(self.model, this)
        return gain < 0 if self.model.objective and self.model.objective.maximize else gain > 0

    def _watch(self) -> None:
        if self._over.wait(_HEAD_START) or (rival := self._rival()) is None:
            return
        from cspc.compiler.executor.child import Child
        from cspc.compiler.executor.packing import pack

        model = replace(self.model, hint=self._best or self.model.hint)
        # A rival that fails leaves the first to go on alone.
        with suppress(Exception, LimitReached), closing(Child()) as child:
            child.start(pack(partial(_search, rival, model, self.run), max(1, self.run.workers // 2)))
            while not self._over.is_set():
                for _, (solution, stats) in child.receive(lambda _: None) if child.ready(_POLL) else ():
                    self._theirs = self._theirs if solution is None else solution
                    if stats:
                        self._interrupt(stats)
                        return

    def _interrupt(self, stats: dict[str, Any]) -> None:
        with self._lock:
            self._their_stats = stats
            if self._is_searching:
                self.run.deadline = 0.0


def _search(rival: Opener, model: Model, run: Run) -> Iterator[tuple[Solution | None, dict[str, Any] | None]]:
    """In the rival's process: each solution, and at the end the statistics."""
    with rival(model, Query.ONE, run) as solver:
        yield from ((solution, None) for solution in solver.improving())
        yield None, run.stats()
