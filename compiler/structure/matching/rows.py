"""Rows: lists that must cover some values, or rise, and whose items may take part only by choice.

A row needs as many items as it has values to cover, and has room for no more than there are values. An item
with a known value cuts a rising row in two, and the same then holds for each stretch.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from cspc.compiler.ir import EMPTY, Domain, Domains, Var, scope
from cspc.compiler.structure.conditions import Condition, Count
from cspc.compiler.structure.matching.facts import RowFact


class Link(NamedTuple):
    """Unless `choice` holds, the item takes an `idle` value; if `two_way`, only then."""

    choice: Condition
    otherwise: Domain  # the other values of the choice variable
    idle: Domain
    two_way: bool


class Stretch(NamedTuple):
    """The items whose values lie in `first..last`. If `pinned`, the last item takes the value after."""

    items: tuple[Var, ...]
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
        self.wanted = Domain.union(fact.node.data[0] for fact in facts if fact.node.op == "covers")
        self._active = {x: d - links[x].idle if x in links else d for x, d in domains.items()}
        self.available = Domain.union(set(self._active.values()))
        self.ordered = self._skips_just_the_idle(orders[0].data[-1]) if orders else len(domains) == 1
        self.ordered &= all(link.two_way for link in links.values())
        self.items: tuple[Var, ...] = scope(orders[0]) if orders else tuple(domains)
        self._plain = {x: self._status(x, values) for x, values in domains.items()}
        self._possible = all(domains.values()) and self.wanted <= self.available
        self._bounds: dict[tuple[int, int], tuple[int, int]] = {}
        # Where the items are alike, any choices that meet the demands leave room for values.
        alike = all(
            d == self.available or not d or self._plain[x][1] is not None for x, d in self._active.items()
        )
        self.exact = not self._possible or (
            self.ordered and alike and [o.op for o in orders] in ([], ["rising"])
        )

    def agrees_with(self, within: Domains) -> bool:
        return all(var not in within or value.min in within[var] for var, value in self.guards.items())

    def split(self, within: Domains) -> Split | None:
        """None if no choices would do."""
        if (cut := self.cut(within)) is None:
            return None
        demands = tuple(map(self._demand, cut[1]))
        return Split(cut[0], demands) if all(low <= high for _, low, high in demands) else None

    def cut(self, within: Domains) -> tuple[tuple[Condition, ...], list[Stretch]] | None:
        """The choices that are forced, and the stretches between items of known value."""
        if not self._possible:
            return None
        forced, stretches = [], []
        start, first = 0, self.available.min if self.available else 0
        for at, x in enumerate(self.items, 1):
            if x not in within:
                choice, pin = self._plain[x]
            elif values := self.domains[x] & within[x]:
                choice, pin = self._status(x, values)
            else:
                return None
            if choice:
                forced.append(choice)
            if pin is not None:
                if pin < first:
                    return None
                stretches.append(Stretch(self.items[start:at], first, pin - 1, True))
                start, first = at, pin + 1
        stretches.append(
            Stretch(self.items[start:], first, self.available.max if self.available else 0, False)
        )
        return tuple(forced), stretches

    def _status(self, x: Var, values: Domain) -> tuple[Condition | None, int | None]:
        """What these values of `x` force on its choice, and its value if that is known and in the order."""
        link, choice = self.links.get(x), None
        if link and (idle := values & link.idle):
            is_out = link.two_way and idle.size == values.size
            return Condition(link.choice.var, link.otherwise) if is_out else None, None
        if link:
            choice = link.choice
        return choice, values.min if self.ordered and values.size == 1 else None

    def _demand(self, stretch: Stretch) -> Count:
        items, first, last, pinned = stretch
        if (first, last) not in self._bounds:
            self._bounds[first, last] = (
                self.wanted.between(first, last).size,
                self.available.between(first, last).size,
            )
        needed, room = self._bounds[first, last]
        choices = tuple([self.links[x].choice for x in items if x in self.links])
        certain = len(items) - len(choices) - pinned
        high = min(room - certain, len(choices)) if self.ordered else len(choices)
        return Count(choices, max(needed - certain, 0), high)

    def _skips_just_the_idle(self, skip: Domain) -> bool:
        idle = {x: self.links[x].idle if x in self.links else EMPTY for x in self.domains}
        return all(values & skip == values & idle[x] for x, values in self.domains.items())


class Row:
    def __init__(self, lines: list[Line], links: Mapping[Var, Link], items: tuple[Var, ...]) -> None:
        self.lines, self.items = lines, items
        self.choices = tuple(link.choice for link in links.values())
        self.guards = tuple(lines[0].guards)

    def split(self, within: Domains) -> Split | None:
        """While the guards leave several lines open, only what they all ask."""
        splits = [split for line in self.lines if line.agrees_with(within) and (split := line.split(within))]
        if len(splits) < 2:
            return splits[0] if splits else None
        forced = tuple(
            choice for choice in splits[0].forced if all(choice in other.forced for other in splits)
        )
        low = min(sum(demand.low for demand in split.demands) for split in splits)
        high = max(sum(demand.high for demand in split.demands) for split in splits)
        return Split(forced, (Count(self.choices, low, high),))
