"""The twelve ways in which one street may be numbered: a scheme, a hand and a side.

Follow the numbers upward (the odd ones, in the odd/even scheme). They start on the left or the right *side*
of the street's axis, and the houses pass on the left or the right *hand*. Together those give the direction.
Consecutive numbers use both sides at once, so there the hand stands for the direction and the side is idle.
"""

import numpy as np

from cspc.models.maps.book import Book
from cspc.models.maps.town import Array

SCHEMES = ("odd-even", "horseshoe", "consecutive")
ODD_EVEN, HORSESHOE, CONSECUTIVE = range(3)
SIGNS = np.array([1, -1])  # left, right

# Each of these is indexed by scheme, hand and side.
SCHEME = np.broadcast_to(np.arange(3)[:, None, None], (3, 2, 2))
HAND = np.broadcast_to(SIGNS[:, None], (3, 2, 2))
SIDE = np.broadcast_to(SIGNS, (3, 2, 2))
DIRECTION = np.where(SCHEME == CONSECUTIVE, HAND, HAND * SIDE)


def chains(book: Book, scheme: int) -> list[Array]:
    """The runs of one street's addresses that lie in order on the ground: odd then even, or all."""
    if scheme == ODD_EVEN:
        return [np.flatnonzero(book.first % 2 == parity) for parity in (1, 0)]
    return [np.arange(len(book))]
