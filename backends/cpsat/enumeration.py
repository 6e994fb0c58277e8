"""All solutions, each once on the outputs.

CP-SAT enumerates over every variable, so free helpers can repeat one solution without end. Once repeats
take over, the search starts again with what it has seen forbidden. A region in which much has been seen is
halved first, which keeps each call small.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from cspc.backends.cpsat.search import Search, Values
from cspc.compiler.errors import LimitReached
from cspc.compiler.ir import Expr, Model
from cspc.compiler.ir.expr import any_of, gt, le, ne

_REPEATS = 20  # for each new solution; about as costly as starting again
_FORBIDDEN = 32

Start: TypeAlias = Callable[[list[Expr], Callable[[Values], bool]], Search]


class _Region(NamedTuple):
    cuts: list[Expr]
    seen: set[Values]  # over the outputs


class Enumeration:
    """`start` makes a search under some conditions, which keeps the solutions that a function accepts."""

    def __init__(self, model: Model, start: Start) -> None:
        self._outputs, self._start = model.outputs, start
        counted = [at for at, var in enumerate(model.variables) if var not in model.helpers]
        self._counted = counted if model.helpers else None

    def __iter__(self) -> Iterator[Values]:
        regions = [_Region([], set())]
        while regions:
            region = regions.pop()
            if len(region.seen) > _FORBIDDEN:
                regions += self._halves(region)
            else:
                yield from self._explore(region, regions)

    def _explore(self, region: _Region, unfinished: list[_Region]) -> Iterator[Values]:
        counted, seen = self._counted, region.seen
        credit = 0

        def is_new(values: Values) -> bool:
            nonlocal credit
            key = values if counted is None else tuple(map(values.__getitem__, counted))
            if key not in seen:
                seen.add(key)
                credit += _REPEATS
                return True
            credit -= 1
            if credit < 0:
                search.stop()
            return False

        known = len(seen)
        unseen = [any_of(map(ne, self._outputs, key)) for key in sorted(seen)]
        search = self._start([*region.cuts, *unseen], is_new)
        yield from search
        if not search.complete:
            if len(seen) == known:
                raise LimitReached
            unfinished.append(region)

    def _halves(self, region: _Region) -> list[_Region]:
        """Cut at the median of the output on which the solutions seen so far vary most."""
        columns = [sorted(set(column)) for column in zip(*region.seen)]
        at = max(range(len(columns)), key=lambda at: len(columns[at]))
        var, middle = self._outputs[at], columns[at][(len(columns[at]) - 1) // 2]
        lower = {key for key in region.seen if key[at] <= middle}
        return [
            _Region([*region.cuts, gt(var, middle)], region.seen - lower),
            _Region([*region.cuts, le(var, middle)], lower),
        ]
