"""One bipartite graph: tallies and rows that count no variable-value pair twice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from cspc.compiler.ir import Domain, Domains, Var
from cspc.compiler.run import Run
from cspc.compiler.structure.conditions import Count
from cspc.compiler.structure.matching.facts import Family, Pairs, Tally
from cspc.compiler.structure.matching.flow import Bottleneck, Flow, Options
from cspc.compiler.structure.matching.rows import Row, Split

UNCOUNTED = 0  # the slot for the values that nothing counts


class Network:
    """It is filled by `add`, and then `start` gives its first matching."""

    def __init__(self, domains: Domains) -> None:
        self.tallies = [Tally(frozenset(), 0, 0)]  # by slot
        self.families: list[Family] = []
        self.rows: dict[Row, int] = {}  # with their slots
        self.items: dict[Var, int] = {}
        self._domains = domains
        self._slot_of: dict[tuple[Var, int], int] = {}
        self._shared: dict[Pairs, int] = {}
        self._rows_of: dict[Var, list[Row]] = defaultdict(list)

    def add(self, counted: Row | Family) -> bool:
        """False if it does not fit."""
        return self._add_row(counted) if isinstance(counted, Row) else self._add_family(counted)

    def _add_family(self, family: Family) -> bool:
        """Tallies of the very same pairs share a slot."""
        if not all(pairs in self._shared or self._is_free(pairs) for pairs, _, _ in family.tallies):
            return False
        self.families.append(family)
        for tally in family.tallies:
            if (slot := self._shared.get(tally.pairs)) is None:
                self._shared[tally.pairs] = self._new_slot(tally)
            else:
                _, low, high = self.tallies[slot]
                self.tallies[slot] = Tally(tally.pairs, max(low, tally.low), min(high, tally.high))
        return True

    def _add_row(self, row: Row) -> bool:
        pairs = frozenset(
            (var, value) for var, values in row.choices for value in values & self._domains[var]
        )
        if not self._is_free(pairs):
            return False
        self.rows[row] = self._new_slot(Tally(pairs, 0, len(row.choices)))
        for var in (*row.items, *row.guards):
            self._rows_of[var].append(row)
        for var, _ in row.choices:
            self.items.setdefault(var, len(self.items))
        return True

    def start(self, run: Run) -> Flow | None:
        """A matching, with no assumption made about any guard. None if there is none."""
        low, high = [tally.low for tally in self.tallies], [tally.high for tally in self.tallies]
        options = self._options()
        high[UNCOUNTED] = sum(UNCOUNTED in slots for slots in options)
        splits = {row: split for row in self.rows if (split := row.split({}))}
        if len(splits) < len(self.rows):
            return None
        for row, split in splits.items():
            low[self.rows[row]] = sum(demand.low for demand in split.demands)
            high[self.rows[row]] = sum(demand.high for demand in split.demands)
        flow = Flow(options, low, high, run)
        cut = [split for split in splits.values() if split.forced or len(split.demands) > 1]
        return flow if self.impose(flow, cut) and flow.settle() is None else None

    def narrowed(self, base: Flow, known: Domains, within: Domains) -> Flow | frozenset[Var]:
        """A matching near `base` that meets `within`, or else variables of `within` that rule one out.

        `known` holds the assumptions that `base` already meets.
        """
        items, rows_of = self.items, self._rows_of
        rows = dict.fromkeys(
            row for var in within if var in rows_of and var not in known for row in rows_of[var]
        )
        assumed = {**within, **known} if rows and known else within
        splits = [split for row in rows if (split := row.split(assumed))]
        if len(splits) < len(rows):
            return frozenset(within.keys() & rows_of.keys())
        flow = base.copy()
        for var, allowed in within.items():
            if var in items and not flow.restrict(items[var], allowed):
                return frozenset([var])
        if rows:
            fits = self.impose(flow, splits) and flow.settle() is None
            return flow if fits else frozenset(var for var in within if var in items or var in rows_of)
        if (bottleneck := flow.settle()) is None:
            return flow
        return frozenset(
            var for var in within if var in items and _confines(items[var], base, flow, bottleneck)
        )

    def impose(self, flow: Flow, splits: Iterable[Split]) -> bool:
        """False if that leaves some item no slot."""
        demands: list[Count] = []
        for split in splits:
            demands += split.demands
            if not all(flow.restrict(self.items[var], values) for var, values in split.forced):
                return False
        if demands:
            flow.regroup(
                ([(self.items[var], v) for var, v in choices], low, high) for choices, low, high in demands
            )
        return True

    def steered(self, base: Flow, prefer: Mapping[Var, int]) -> Flow:
        """A matching that is much like `prefer`, and like `base` elsewhere."""
        flow, moved = base.copy(), set()
        options, at = flow.options, flow.at
        for var, value in prefer.items():
            item = self.items.get(var)
            if item is None or (here := options[item][at[item]]).min == value or value in here:
                continue
            if (
                slot := next((slot for slot, values in options[item].items() if value in values), None)
            ) is not None:
                flow.move(item, slot)
                moved.add(item)
        flow.settle(keep=moved)
        return flow

    def _is_free(self, pairs: Pairs) -> bool:
        return self._slot_of.keys().isdisjoint(pairs)

    def _new_slot(self, tally: Tally) -> int:
        self._slot_of.update(dict.fromkeys(tally.pairs, len(self.tallies)))
        self.tallies.append(tally)
        return len(self.tallies) - 1

    def _options(self) -> list[Options]:
        """Numbers the items in the order of declaration, which no hash seed can change."""
        counted: dict[Var, dict[int, tuple[int, ...]]] = {var: {} for var in self.items}
        for (var, value), slot in self._slot_of.items():
            slots = counted.setdefault(var, {})
            slots[slot] = (*slots.get(slot, ()), value)
        self.items = {var: at for at, var in enumerate(var for var in self._domains if var in counted)}
        as_domain = cache(Domain.of)
        options: list[Options] = []
        for var in self.items:
            open_to = {slot: as_domain(values) for slot, values in counted[var].items()}
            if sum(map(len, counted[var].values())) < self._domains[var].size:
                open_to[UNCOUNTED] = self._domains[var] - Domain.union(open_to.values())
            options.append(open_to)
        return options


def _confines(item: int, base: Flow, flow: Flow, bottleneck: Bottleneck) -> bool:
    """Whether the item could have eased the bottleneck, but for the assumption on it."""
    slots, overfull = bottleneck
    on_the_wrong_side = (flow.at[item] in slots) == overfull
    return on_the_wrong_side and any((slot in slots) != overfull for slot in base.options[item])
