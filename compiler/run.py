"""What one run shares across its stages: limits going in, statistics and notes coming out."""

from __future__ import annotations

import logging
import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from cspc.compiler.errors import LimitReached

notes = logging.getLogger("cspc")


class Run:
    """A run's settings and its record. A pickled copy keeps the settings and starts a record of its own."""

    def __init__(
        self,
        time_limit: float | None = None,
        workers: int | None = None,
        seed: int = 0,
        scheduler: str | None = None,
    ) -> None:
        self.deadline = None if time_limit is None else time.monotonic() + time_limit
        self.workers = workers or _cores()
        self.seed = seed
        self.scheduler = scheduler  # the address of a Dask scheduler, for work that fans out
        self.wrapping_up = False  # what was proven is being put together, and must not be cut short
        self.on_progress: Callable[[str, int, int], None] | None = None
        self.on_standing: Callable[[int | None, int | None], None] | None = None  # objective and bound
        self.on_bound: Callable[[], None] | None = None
        self.counts: Counter[str] = Counter()  # "solver_calls", and whatever else a solver counts
        self.sizes: dict[str, dict[str, int]] = {}  # by stage, of the first model to pass through it
        self.seconds: dict[str, float] = defaultdict(float)  # by stage, inner stages excluded
        self.applied: dict[str, None] = {}  # passes and strategies, in order
        self.backends: dict[str, None] = {}
        self._said: set[str] = set()
        self._stages: list[str] = []
        self._since = 0.0

    @property
    def remaining(self) -> float | None:
        return None if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    def check(self) -> None:
        """Raise `LimitReached` if the time is up. Long loops call it often."""
        if self.deadline is not None and time.monotonic() >= self.deadline:
            raise LimitReached

    def note(self, message: str) -> None:
        """Tell the user, once."""
        if message not in self._said:
            self._said.add(message)
            notes.info(message)

    def progress(self, task: str, done: int, total: int) -> None:
        if self.on_progress:
            self.on_progress(task, done, total)

    def bound_improved(self) -> None:
        """A solver calls this when its `proven_bound` has moved. It may raise, to end the search."""
        if self.on_bound:
            self.on_bound()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._book()
        self._stages.append(name)
        try:
            yield
        finally:
            self._book()
            self._stages.pop()

    def stats(self) -> dict[str, Any]:
        return {
            "backend": "+".join(self.backends) or None,
            "passes": list(self.applied),
            "sizes": self.sizes,
            "seconds": {stage: round(seconds, 4) for stage, seconds in self.seconds.items()},
            "solver_calls": 0,
            **self.counts,
        }

    def absorb(self, stats: dict[str, Any]) -> None:
        """Add the work of a copy of this run that went on in another process."""
        self.backends |= dict.fromkeys(stats["backend"].split("+") if stats["backend"] else ())
        self.applied |= dict.fromkeys(stats["passes"])
        self.sizes |= {stage: size for stage, size in stats["sizes"].items() if stage not in self.sizes}
        self.counts.update({key: value for key, value in stats.items() if isinstance(value, int)})

    def __reduce__(self) -> tuple[type[Run], tuple[Any, ...]]:
        # The scheduler is left out, as work that has fanned out once stays where it is.
        return Run, (self.remaining, self.workers, self.seed)

    def _book(self) -> None:
        now = time.perf_counter()
        if self._stages:
            self.seconds[self._stages[-1]] += now - self._since
        self._since = now


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
