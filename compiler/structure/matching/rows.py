"""Rows: lists that must cover some values, or rise, and whose items may take part only by choice.

A row needs as many items as it has values to cover, and has room for no more than there are values. An item
with a known value cuts a rising row in two, and the same then holds for each stretch.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from cspc.compiler.ir import EMPTY, Domain, Domains, Var, scope
from cspc.compiler.structure.conditions import Condition, Count
from cspc.compiler.structure.matching.facts import RowFact
from cspc.compiler.structure.matching.flow import common

_REMEMBERED = 1024  # spans of values, for each line


class Link(NamedTuple):
    """Unless `choice` holds, the item takes an `idle` value; if `two_way`, only then."""

    choice: Condition
    otherwise: Domain  # the other values of the choice variable
    idle: Domain
    two_way: bool


class Stretch(NamedTuple):
    """The items `start:stop` take values in `first..last`; but if `pinned`, the last takes the next value."""

    start: int
    stop: int
    first: int
    last: int
    pinned: bool


class Split(NamedTuple):
    """What a row asks of the choice variables."""

    forced: tuple[Condition, ...]
    demands: tuple[Count, ...]


class Line:
    """A row as it stands under one setting of its guards."""

    def __init__(
        self, guards: Domains, facts: list[RowFact], domains: Domains, links: Mapping[Var, Link]
    ) -> None:
        self.guards, self.domains, self.links = guards, domains, links
        orders = [fact.node for fact in facts if fact.node.op != "covers"]
        active = {x: values - links[x].idle if x in links else values for x, values in domains.items()}
        self.wanted = Domain.union(fact.node.data[0] for fact in facts if fact.node.op == "covers")
        self.available = Domain.union(set(active.values()))
        self.ordered = self._skips_just_the_idle(orders[0].data[-1]) if orders else len(domains) == 1
        self.ordered &= all(link.two_way for link in links.values())
        self.items = scope(orders[0]) if orders else tuple(domains)
        coverable = self.wanted.size <= len(domains) and self.wanted <= self.available
        self._possible = coverable and all(domains.values())
        self._position = {x: at for at, x in enumerate(self.items)}
        self._choices = tuple(links[x].choice for x in self.items if x in links)
        self._choices_before = [0, *accumulate(x in links for x in self.items)]
        statuses = (self._status(x, domains[x]) for x in self.items)
        self._known = {at: status for at, status in enumerate(statuses) if status != (None, None)}
        self._counts_between = lru_cache(_REMEMBERED)(self._count_between)
        self.values_between = lru_cache(_REMEMBERED)(self._values_between)
        # Where the items are alike, any choices that meet the demands leave room for values.
        pinned = {self.items[at] for at, (_, pin) in self._known.items() if pin is not None}
        alike = all(not values or values == self.available or x in pinned for x, values in active.items())
        only_rises = [order.op for order in orders] in ([], ["rising"])
        self.exact = not self._possible or (self.ordered and alike and only_rises)

    def agrees_with(self, within: Domains) -> bool:
        return all(var not in within or value.min in within[var] for var, value in self.guards.items())

    def split(self, within: Domains) -> Split | None:
        """None if no choices would do."""
        if (cut := self.cut(within)) is None:
            return None
        demands = []
        for stretch in cut[1]:
            demands.append(demand := self._demand(stretch))
            if demand.low > demand.high:
                return None
        return Split(cut[0], tuple(demands))

    def cut(self, within: Domains) -> tuple[tuple[Condition, ...], list[Stretch]] | None:
        """The choices that are forced, and the stretches between items of known value."""
        if not self._possible:
            return None
        known = dict(self._known)
        for x in self._position.keys() & within.keys():
            if not (values := common(within[x], self.domains[x])):
                return None
            known[self._position[x]] = self._status(x, values)
        forced, stretches = [], []
        start, first, last = 0, *((self.available.min, self.available.max) if self.available else (0, 0))
        for at, (choice, pin) in sorted(known.items()):
            if choice:
                forced.append(choice)
            if pin is not None:
                if pin < first:
                    return None
                stretches.append(Stretch(start, at + 1, first, pin - 1, True))
                start, first = at + 1, pin + 1
        return tuple(forced), [*stretches, Stretch(start, len(self.items), first, last, False)]

    def _status(self, x: Var, values: Domain) -> tuple[Condition | None, int | None]:
        """What these values of `x` force on its choice, and its value if that is known and in the order."""
        link, choice = self.links.get(x), None
        if link and (idle := common(link.idle, values)):
            is_out = link.two_way and idle.size == values.size
            return Condition(link.choice.var, link.otherwise) if is_out else None, None
        if link:
            choice = link.choice
        return choice, values.min if self.ordered and values.size == 1 else None

    def _demand(self, stretch: Stretch) -> Count:
        start, stop, first, last, pinned = stretch
        needed, room = self._counts_between(first, last)
        choices = self._choices[self._choices_before[start] : self._choices_before[stop]]
        certain = stop - start - len(choices) - pinned
        high = min(room - certain, len(choices)) if self.ordered else len(choices)
        return Count(choices, max(needed - certain, 0), high)

    def _values_between(self, first: int, last: int) -> tuple[list[int], Domain]:
        """Those in `first..last` that are wanted, and the others."""
        return list(self.wanted.between(first, last)), self.available.between(first, last) - self.wanted

    def _count_between(self, first: int, last: int) -> tuple[int, int]:
        return _how_many(self.wanted, first, last), _how_many(self.available, first, last)

    def _skips_just_the_idle(self, skip: Domain) -> bool:
        idle = {x: self.links[x].idle if x in self.links else EMPTY for x in self.domains}
        return all(values & skip == values & idle[x] for x, values in self.domains.items())


class Row:
    def __init__(self, lines: list[Line], links: Mapping[Var, Link], items: tuple[Var, ...]) -> None:
        self.lines, self.items = lines, items
        self.choices = tuple(link.choice for link in links.values())
        self.guards = tuple(lines[0].guards)
        self._open_lines: dict[object, list[Line]] = {}

    def open_lines(self, within: Domains) -> list[Line]:
        key = tuple([within[var].runs if var in within else None for var in self.guards])
        if key not in self._open_lines:
            self._open_lines[key] = [line for line in self.lines if line.agrees_with(within)]
        return self._open_lines[key]

    def split(self, within: Domains) -> Split | None:
        """While the guards leave several lines open, only what they all ask."""
        splits = [split for line in self.open_lines(within) if (split := line.split(within))]
        if len(splits) < 2:
            return splits[0] if splits else None
        forced = tuple(
            choice for choice in splits[0].forced if all(choice in other.forced for other in splits)
        )
        low = min(sum(demand.low for demand in split.demands) for split in splits)
        high = max(sum(demand.high for demand in split.demands) for split in splits)
        return Split(forced, (Count(self.choices, low, high),))


def _how_many(values: Domain, low: int, high: int) -> int:
    """The size of `values.between(low, high)`, without the cost of building it."""
    return sum(
        [
            (min(last, high) - first) // step + 1 + min(0, (first - low) // step)
            for first, last, step in values.runs
            if max(first, low) <= min(last, high)
        ]
    )
