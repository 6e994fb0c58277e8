"""Tasks on a resource: time-tabling (Lahrichi), the order of two tasks, and edge finding (Carlier)."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from cspc.backends.native.propagators.base import Difference, Propagator, Wake
from cspc.backends.native.store import Store, Wipeout


class Cumulative(Propagator):
    """Sums the parts of tasks that are certain, and moves each task off the peaks that it cannot share."""

    wake = Wake.BOUNDS
    costly = True

    def __init__(self, store: Store, tasks: Sequence[tuple[int, int, int]], capacity: int) -> None:
        """A task is its start, length and height."""
        super().__init__(store, [capacity, *(var for task in tasks for var in task)])
        self._tasks, self._capacity = tasks, capacity

    def propagate(self) -> None:
        store = self.store
        low, high = store.low, store.high
        # Read once, as the profile must be judged against the very parts that it was built from.
        tasks = [(task, low[task[0]], high[task[0]], low[task[1]], low[task[2]]) for task in self._tasks]
        steps: dict[int, int] = defaultdict(int)
        for _, earliest, latest, length, height in tasks:
            if height and latest < earliest + length:
                steps[latest] += height
                steps[earliest + length] -= height
        profile, load = [], 0
        for opens, closes in pairwise(sorted(steps)):
            if load := load + steps[opens]:
                profile.append((opens, closes, load))
        peak = max([load for _, _, load in profile], default=0)
        store.at_least(self._capacity, peak)
        capacity = high[self._capacity]
        for task, earliest, latest, length, height in tasks:
            start, duration, demand = task
            if height > capacity:
                store.at_most(duration, 0)
            if not length or high[demand] + peak <= capacity:
                continue
            own = [load for opens, closes, load in profile if latest <= opens and closes <= earliest + length]
            if high[demand] > height:
                store.at_most(demand, capacity - max(own, default=height) + height)
            if earliest < latest:
                peaks = [
                    (opens, closes)
                    for opens, closes, load in profile
                    if load + height > capacity and not (latest <= opens and closes <= earliest + length)
                ]
                self._avoid(start, length, peaks)

    def _avoid(self, start: int, length: int, peaks: list[tuple[int, int]]) -> None:
        store = self.store
        for opens, closes in peaks:
            if opens - length < store.low[start] < closes:
                store.at_least(start, closes)
        for opens, closes in reversed(peaks):
            if opens - length < store.high[start] < closes:
                store.at_most(start, opens - length)


class EitherOrder(Propagator):
    """One task ends before the other starts. The Boolean `swapped` says which, and search may decide it."""

    wake = Wake.BOUNDS

    def __init__(self, store: Store, one: tuple[int, int], other: tuple[int, int], swapped: int) -> None:
        """A task is its start and its length, which is positive."""
        super().__init__(store, [*one, *other, swapped])
        self._tasks, self._swapped = (*one, *other), swapped

    def propagate(self) -> bool:
        store, swapped, (first, length, second, other_length) = self.store, self._swapped, self._tasks
        low, high = store.low, store.high
        if low[swapped] != high[swapped]:
            if low[first] + low[length] > high[second]:
                store.at_least(swapped, 1)
            elif low[second] + low[other_length] > high[first]:
                store.at_most(swapped, 0)
            else:
                return False
        if low[swapped]:
            first, length, second = second, other_length, first
        store.at_least(second, low[first] + low[length])
        store.at_most(first, high[second] - low[length])
        store.at_most(length, high[second] - low[first])
        return high[first] + high[length] <= low[second]

    def differences(self) -> list[Difference]:
        low, (first, length, second, other_length) = self.store.low, self._tasks
        if low[self._swapped]:
            return [(second, first, -low[other_length])]
        return [] if self.store.high[self._swapped] else [(first, second, -low[length])]


class EdgeFinding(Propagator):
    """A task that does not fit in the window of a set of others comes after them all, or before."""

    wake = Wake.BOUNDS
    costly = True

    def __init__(self, store: Store, tasks: Sequence[tuple[int, int]]) -> None:
        super().__init__(store, [var for task in tasks for var in task])
        self._tasks = tasks

    def propagate(self) -> None:
        store = self.store
        low, high = store.low, store.high
        tasks = [(low[start], high[start] + low[length], low[length], start) for start, length in self._tasks]
        for start, _, earliest in _delays(tasks):
            store.at_least(start, earliest)
        for start, length, earliest in _delays([(-end, -begin, n, start) for begin, end, n, start in tasks]):
            store.at_most(start, -earliest - length)


def _delays(tasks: list[tuple[int, int, int, int]]) -> list[tuple[int, int, int]]:
    """Nuijten's quadratic algorithm. A task is its release, deadline, length and variable."""
    tasks = sorted(tasks)
    delays = []
    for deadline in {task[1] for task in tasks}:
        work, finish, finishes = 0, tasks[0][0], []
        for release, due, length, _ in reversed(tasks):
            if due <= deadline:
                work += length
                if release + work > finish:
                    finish = release + work
            finishes.append(finish)
        if finish > deadline:
            raise Wipeout
        earlier = None  # the latest finish of a set that is released no later than the task at hand
        for release, due, length, start in tasks:
            later = finishes.pop()
            if due <= deadline:
                if earlier is None or release + work > earlier:
                    earlier = release + work
                work -= length
            elif earlier is not None and earlier + length > deadline:
                delays.append((start, length, finish))
            elif work and release + work + length > deadline:
                delays.append((start, length, later))
    return delays
