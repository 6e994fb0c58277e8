"""A rising chain that must also take some listed values, made domain consistent by a sweep each way.

Taken apart, the two constraints cannot see that a gap between listed values holds only so many items. Taken
together they need no backtracking, as Bayer, Michalowski, Choueiry and Knoblock observe of street sides.

`chains.sweeps` does this on bit sets that are laid out once for fixed domains. Here the domains change at
every node, so the sweep works on their bounds instead.
"""

from collections.abc import Sequence
from math import inf

from cspc.backends.native.propagators.base import Literal, Propagator
from cspc.backends.native.propagators.chains import Link, Rising
from cspc.backends.native.store import Wipeout
from cspc.compiler.ir import Domain

Floors = dict[int, float]  # for each number of listed values already taken, the least that an item may be


class CoveringChain(Propagator):
    """It is redundant, and acts only while all its guards are true."""

    costly = True

    def __init__(self, chain: Rising, wanted: Sequence[int], guards: Sequence[Literal]) -> None:
        super().__init__(chain.store, [*(var for var, _ in guards), *chain.scope])
        self._chain, self._wanted, self._guards = chain, wanted, guards

    def propagate(self) -> bool:
        masks, links, wanted = self.store.masks, self._chain.links, self._wanted
        if any(masks[var] & ~on for var, on in self._guards):
            return not all(masks[var] & on for var, on in self._guards)
        floors = self._sweep(links, wanted, 1)
        ceilings = self._sweep(links[::-1], [-value for value in reversed(wanted)], -1)
        for link, before, after in zip(links, floors, reversed(ceilings)):
            self._narrow(link, before, {len(wanted) - taken: -floor for taken, floor in after.items()})
        return self._chain.undecided() < 2 and len(self._chain.scope) == len(links)

    def _sweep(self, links: Sequence[Link], wanted: Sequence[int], sign: int) -> list[Floors]:
        """The floors that each item meets. The sweep back goes over negated values."""
        met: list[Floors] = []
        floors: Floors = {0: -inf}
        for at, link in enumerate(links):
            if at and link.group != links[at - 1].group:
                floors = {n: f if f == -inf else self._chain.next_band(int(f) - 1) for n, f in floors.items()}
            met.append(floors)
            reached = {} if link.is_sure() else dict(floors)
            for taken, floor in floors.items():
                due = wanted[taken] if taken < len(wanted) else inf
                if (least := link.first_from(floor, sign)) < due:
                    reached[taken] = min(reached.get(taken, inf), least + 1)
                if floor <= due < inf and self.store.has(link.var, sign * int(due)):
                    reached[taken + 1] = due + 1
            floors = reached
        if len(wanted) not in floors:
            raise Wipeout
        return met

    def _narrow(self, link: Link, floors: Floors, ceilings: Floors) -> None:
        """Both are by the number of listed values taken: before this item, and up to and with it."""
        store, wanted = self.store, self._wanted
        low, high = store.low[link.var], store.high[link.var]
        spans, may_skip = [], False
        for taken, floor in floors.items():
            due = wanted[taken] if taken < len(wanted) else inf
            if taken in ceilings:
                may_skip |= floor <= ceilings[taken] + 1
                spans.append((max(floor, low), min(ceilings[taken], due - 1, high)))
            if floor <= due <= ceilings.get(taken + 1, -inf):
                spans.append((due, due))
        link.confine(Domain.union(Domain.range(int(a), int(z)) for a, z in spans), may_skip)
