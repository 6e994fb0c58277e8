"""The pool of local processes."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from multiprocessing.connection import wait
from typing import Any

from cspc.compiler.executor.child import Child
from cspc.compiler.executor.packing import pack
from cspc.compiler.executor.pool import Item, Pool, Result, patience
from cspc.compiler.run import Run


class Processes(Pool):
    """Children start when they are first needed, and serve one task after another."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._children: list[Child] = []
        self._idle: list[Child] = []

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[int, Result]]:
        waiting = deque(enumerate(items))
        width = min(len(waiting), self.size)
        while len(self._idle) < width:
            self._children.append(Child())
            self._idle.append(self._children[-1])
        busy: dict[Child, int] = {}
        try:
            while waiting or busy:
                while waiting and len(busy) < width:
                    child = self._idle.pop()
                    busy[child], item = waiting.popleft()
                    child.start(pack(partial(function, item), self.size // width))
                for child in heard_from(busy, self.run):
                    for message in child.receive(self.run.note):
                        self._idle.append(child)
                        yield busy.pop(child), message.value
        finally:
            for child in busy:
                child.close()

    def close(self) -> None:
        for child in self._children:
            child.close()


def heard_from(children: Iterable[Child], run: Run) -> list[Child]:
    """Wait, no longer than `run` allows, for children that have something to say."""
    listening: list[Any] = list(children)
    ready: list[Any] = wait(listening, patience(run))
    return ready
