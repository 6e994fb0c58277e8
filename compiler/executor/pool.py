"""What every pool offers, and the pool of one."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from cspc.compiler.errors import LimitReached
from cspc.compiler.run import Run

Item = TypeVar("Item")
Result = TypeVar("Result")

_GRACE = 0.2  # seconds past the deadline for tasks to hand in what they have proven


@dataclass(frozen=True)
class Attached:
    """A file that a task reads. On a cluster it travels with the task, and `path` names the copy."""

    path: Path


class Pool(ABC):
    def __init__(self, run: Run) -> None:
        self.run = run

    @property
    def size(self) -> int:
        """How many tasks can run at once."""
        return self.run.workers

    @abstractmethod
    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[int, Result]]:
        """Each item's position with `function(item)`, as they finish. What a task raises is raised here."""

    def close(self) -> None:  # noqa: B027 (the pool of one holds nothing)
        """Stop every task."""


class InProcess(Pool):
    @property
    def size(self) -> int:
        return 1

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[int, Result]]:
        for index, item in enumerate(items):
            self.run.check()
            yield index, function(item)


def patience(run: Run) -> float | None:
    """How many more seconds to wait for other processes. Raises `LimitReached` when there are none."""
    if run.deadline is None:
        return None
    if (left := run.deadline + _GRACE - time.monotonic()) <= 0:
        raise LimitReached
    return min(left, 3600)  # the system refuses very long waits
