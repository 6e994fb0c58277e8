"""The kinds of gap between one house number and the next in its chain."""

import numpy as np

from cspc.models.maps.book import Book
from cspc.models.maps.scoring.hypotheses import ODD_EVEN
from cspc.models.maps.town import Array

FIRST_SUFFIX, NEXT_SUFFIX, OUT_OF_SUFFIX, NEXT_NUMBER = range(4)
_WIDER = np.array([2, 3, 4, 5, 7, 10, 16, 31])  # where the kinds after NEXT_NUMBER begin, in strides
NEW_HUNDRED = NEXT_NUMBER + len(_WIDER) + 1
KINDS = NEW_HUNDRED + 1
BREADTH = np.array([1, 1, 1, 1, *np.diff(_WIDER), 100, 30], dtype=np.float32)  # how many gaps each kind holds
TYPICAL_WIDTH = dict(enumerate([1, 2, 3, 4, 5.5, 8, 12, 22, 50], NEXT_NUMBER))  # in strides

_OPENINGS = np.array([5, 21])
OPENING_BREADTH = np.array([4, 16, 200])


def stride(scheme: int) -> int:
    return 2 if scheme == ODD_EVEN else 1


def gap_kinds(chain: Book, scheme: int) -> Array:
    """The kind of each gap between neighbours in a chain."""
    before, after = chain[:-1], chain[1:]
    strides = np.maximum((after.first - before.last) // stride(scheme), 1)
    new_hundred = (after.first // 100 > before.last // 100) & (after.first % 100 < 30)
    return np.select(
        [
            after.first == before.first,
            new_hundred & (after.first - before.last > 16),
            before.suffixed & (strides == 1),
        ],
        [np.where(before.suffixed, NEXT_SUFFIX, FIRST_SUFFIX), NEW_HUNDRED, OUT_OF_SUFFIX],
        NEXT_NUMBER + np.searchsorted(_WIDER, strides, side="right"),
    )


def opening_kind(chain: Book) -> int:
    """Whether a chain opens with one of the first few numbers, a low one or a high one."""
    return int(np.searchsorted(_OPENINGS, chain.first[0], side="right"))


def address_kinds(chain: Book) -> Array:
    """0 for a plain number, 1 if it has suffixed ones after it, 2 for those, and 3 for a range."""
    leads = np.append(np.diff(chain.first) == 0, False)
    return np.select([chain.last > chain.first, chain.suffixed, leads], [3, 2, 1], 0)
