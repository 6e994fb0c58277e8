"""The room that is left on a resource over time, as a step function."""

import numpy as np

HORIZON = 2**60  # beyond every time and amount


class Profile:
    def __init__(self, capacity: int) -> None:
        self._times, self._room = (
            np.array([-HORIZON, 2 * HORIZON]),
            np.array([min(max(capacity, 0), HORIZON), -1]),
        )

    def fit(self, earliest: int, length: int, height: int) -> int:
        """The first start from `earliest` on at which the task has room, or else `HORIZON`."""
        first = self._times.searchsorted(earliest, "right") - 1
        times, full = self._times[first:], np.flatnonzero(self._room[first:] < height)
        opens = np.concatenate(([earliest], times[full[:-1] + 1]))
        fits = np.flatnonzero(times[full] - opens >= length)
        return int(opens[fits[0]]) if len(fits) else HORIZON

    def take(self, start: int, end: int, height: int) -> None:
        first, last = self._step_at(start), self._step_at(end)
        self._room[first:last] -= height

    def _step_at(self, time: int) -> int:
        at = int(self._times.searchsorted(time))
        if self._times[at] != time:
            self._times = np.concatenate((self._times[:at], [time], self._times[at:]))
            self._room = np.concatenate((self._room[:at], self._room[at - 1 :]))
        return at
