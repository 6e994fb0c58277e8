"""A street as each hypothesis sees it: the order of its addresses, and how far along each frontage is.

A chain is a run of addresses that lie in order on the ground. The odd/even scheme has two, the odd numbers
and then the even ones, and the other schemes have one.
"""

import numpy as np

from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, DIRECTION, HORSESHOE, ODD_EVEN, SCHEME, SIDE
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.town import Array


class Chains:
    """Arrays by hypothesis, and then by step or by state."""

    def __init__(self, street: StreetData, hypotheses: Array) -> None:
        self.street = street
        self.scheme, self.direction, self.side = (t[hypotheses, None] for t in (SCHEME, DIRECTION, SIDE))
        self._order_addresses()
        self._measure_states()
        self.anchors = street.anchors[self.addresses]
        self.previous_anchor, self.next_anchor = self._nearest_anchors()

    def _order_addresses(self) -> None:
        book, odd_even = self.street.book, self.scheme == ODD_EVEN
        steps = np.arange(len(book))
        self.addresses = np.where(odd_even, np.argsort(1 - book.first % 2, kind="stable"), steps)
        self.numbers = book.first[self.addresses]
        even, odd_count = odd_even & (self.numbers % 2 == 0), (book.first % 2).sum()
        self.first_step = even * odd_count
        self.last_step = np.where(odd_even & ~even, odd_count, len(book)) - 1
        self.restarts = steps == self.first_step
        self.expected_side = odd_even * self.side * np.where(even, -1, 1)
        self.stride = np.where(odd_even, 2, 1)
        gap = np.where(self.restarts, 0, self.numbers - np.roll(book.last[self.addresses], 1, axis=1))
        self.gap = np.maximum(gap, self.stride * (self.numbers != np.roll(self.numbers, 1, axis=1)))
        # A horseshoe has the same numbers to spend on twice the length.
        self.spacing = self.street.spacing * np.where(self.scheme == HORSESHOE, 2, 1)

    def _measure_states(self) -> None:
        """`metres`, `mass` (buildings expected) and `load` (addresses) count from the first number."""
        street, front = self.street, self.street.front
        horseshoe = self.scheme == HORSESHOE
        returning = horseshoe & (front.side != self.side)
        self.heading = np.where(returning, -self.direction, self.direction)
        likely = front.along[street.chance >= min(0.4, street.chance.max())]
        length = likely[-1] - likely[0] + 10
        onward = np.where(self.heading > 0, front.along - likely[0], likely[-1] - front.along) + 5
        self.metres, self.length = onward + returning * length, length * (1 + horseshoe)
        self.mass, self.total_mass = self._passed(street.chance, returning)
        self.load, self.total_load = self._passed(street.load, returning)

    def _passed(self, mass: Array, returning: Array) -> tuple[Array, Array]:
        """How much of it lies on the way to each state, and in the whole chain of each step."""
        street, consecutive = self.street, self.scheme == CONSECUTIVE
        before = np.where(consecutive, np.cumsum(mass) - mass / 2, street.mass_before(mass))
        total = np.where(consecutive, mass.sum(), street.side_mass(street.front.side, mass))
        return (
            np.where(self.heading > 0, before, total - before)
            + returning * street.side_mass(self.side, mass),
            np.where(self.scheme == ODD_EVEN, street.side_mass(self.expected_side, mass), mass.sum()),
        )

    def _nearest_anchors(self) -> tuple[Array, Array]:
        """The steps of the nearest anchors before and after each step in its chain, or -1."""
        count = self.anchors.shape[1]
        steps, anchored = np.arange(count), self.anchors >= 0
        previous, following = np.full((2, *anchored.shape), -1)
        previous[:, 1:] = np.maximum.accumulate(np.where(anchored, steps, -1), axis=1)[:, :-1]
        following[:, :-1] = np.minimum.accumulate(np.where(anchored, steps, count)[:, :0:-1], axis=1)[:, ::-1]
        return (
            np.where(previous >= self.first_step, previous, -1),
            np.where(following <= self.last_step, following, -1),
        )


def pick(table: Array, which: Array) -> Array:
    """From each hypothesis' row of `table`, the items that its row of `which` names."""
    return np.asarray(table[np.arange(len(table))[:, None], which])
