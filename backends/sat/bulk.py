"""Families of similar clauses. Each is kept as one row of numbers, and many are spelled out at once."""

import sys
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat
from operator import itemgetter
from typing import Any, TypeAlias

Clause: TypeAlias = Sequence[int]
Literals: TypeAlias = Sequence[int]  # a `range` where they are consecutive, which slices and negates for free

_REPAYS_IMPORT = 250_000
_REPAYS_CALL = 2_000


def repays_numpy(clauses: int) -> bool:
    return clauses >= (_REPAYS_CALL if "numpy" in sys.modules else _REPAYS_IMPORT)


class Batch(ABC):
    def __init__(self, width: int) -> None:
        self.rows: list[int] = []  # laid end to end
        self._width = width

    @abstractmethod
    def clauses(self) -> list[Clause]: ...

    @abstractmethod
    def blocks(self) -> Iterator[Any]:
        """The same clauses as numpy arrays, with a clause to a row."""

    def _each_row(self) -> Iterator[tuple[int, ...]]:
        return zip(*[iter(self.rows)] * self._width)

    def _matrix(self) -> Any:
        import numpy

        return numpy.array(self.rows, numpy.int32).reshape(-1, self._width)


class Ramps(Batch):
    """Clauses in which two literals run in step.

    A row holds the number of clauses, each literal's start and stride, and the literals that stay the same.
    """

    def __init__(self, guards: int) -> None:
        super().__init__(5 + guards)

    def clauses(self) -> list[Clause]:
        clauses: list[Clause] = []
        for count, a, a_step, b, b_step, *guards in self._each_row():
            firsts, seconds = range(a, a + count * a_step, a_step), range(b, b + count * b_step, b_step)
            clauses += zip(firsts, seconds, *map(repeat, guards))
        return clauses

    def blocks(self) -> Iterator[Any]:
        import numpy

        rows = self._matrix()
        counts = rows[:, 0]
        along = numpy.arange(counts.sum()) - numpy.repeat(counts.cumsum() - counts, counts)
        block = numpy.repeat(rows[:, [1, 3, *range(5, self._width)]], counts, axis=0)
        block[:, 0] += along * numpy.repeat(rows[:, 2], counts)
        block[:, 1] += along * numpy.repeat(rows[:, 4], counts)
        yield block


class Template(Batch):
    """Clauses over the constant 1, then the inputs, then helper variables, all numbered in that order.

    A row holds the literals to put for the inputs, and the variable to put for the first helper.
    """

    def __init__(self, clauses: Sequence[Clause], inputs: int, helpers: int) -> None:
        super().__init__(inputs + 1)
        self.size, self.helpers = len(clauses), helpers
        self._by_length: dict[int, list[int]] = defaultdict(list)
        for clause in clauses:
            self._by_length[len(clause)] += clause

    def clauses(self) -> list[Clause]:
        clauses: list[Clause] = []
        pickers = [(length, itemgetter(0, *flat)) for length, flat in self._by_length.items()]
        for *inputs, helper in self._each_row():
            positive = [1, *inputs, *range(helper, helper + self.helpers)]
            table = [0, *positive, *[-literal for literal in reversed(positive)]]  # table[-n] == -table[n]
            for length, pick in pickers:
                clauses += zip(*[iter(pick(table)[1:])] * length)
        return clauses

    def blocks(self) -> Iterator[Any]:
        import numpy

        rows = self._matrix()
        ones = numpy.ones((len(rows), 1), numpy.int32)
        helpers = rows[:, -1:] + numpy.arange(self.helpers, dtype=numpy.int32)
        positive = numpy.hstack([ones, rows[:, :-1], helpers])
        table = numpy.hstack([ones, positive, -positive[:, ::-1]])
        for length, flat in self._by_length.items():
            yield table.take(flat, axis=1).reshape(-1, length)
