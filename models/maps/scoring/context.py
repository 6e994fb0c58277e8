"""How a place spaces its numbers, going by its list and by addresses that are located or placed.

These few figures tell the networks what kind of place they are in: one number to a house, a number to each
door, numbers that are metres, hundred-blocks, or a list that covers few of the buildings.
"""

from dataclasses import dataclass, replace

import numpy as np

from cspc.models.maps.book import Book
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.street import StreetData, same_parity_gaps
from cspc.models.maps.town import Array

_ENOUGH_PAIRS = 4  # of landmarks, to count for as much as the list does


@dataclass(frozen=True)
class PlaceContext:
    spacing: float  # metres along a street for a rise of one in the numbers
    hundred_blocks: bool
    features: dict[str, float]
    spacing_given: bool

    @classmethod
    def of(
        cls, streets: list[StreetData], book: Book, overrides: Overrides, measures: list[Array]
    ) -> "PlaceContext":
        """`measures` holds what `between_landmarks` gives for each street."""
        spacings, per_address, per_number = np.hstack(measures)
        anchors = sum((street.anchors >= 0).sum() for street in streets)
        counts = np.array([len(street.book) for street in streets])
        listed_spacing = _weighted_median(np.log([street.listed_spacing for street in streets]), counts)
        fill = _weighted_median(np.log([street.fill for street in streets]), counts)
        gaps = np.concatenate([same_parity_gaps(street.book) for street in streets])
        spacing = overrides.metres_per_number or float(np.exp(_blend(spacings, listed_spacing)))
        blocks = has_hundred_blocks(book) if overrides.hundred_blocks is None else overrides.hundred_blocks
        features = {
            "place fill": fill,
            "place spacing": float(np.log(spacing)),
            "place share of unit gaps": float(((gaps == 2).sum() + 1) / (len(gaps) + 2)),
            "place hundred-blocks": float(blocks),
            "place buildings per address": _blend(per_address, -fill),
            "place buildings per number": _blend(per_number, 0),
            "place spread of spacing": _blend(np.abs(spacings - np.log(spacing)), 0.4),
            "place has anchors": float(anchors / (anchors + 4 * _ENOUGH_PAIRS)),
            "place pairs measured": len(spacings) / (len(spacings) + _ENOUGH_PAIRS),
        }
        return cls(spacing, blocks, features, overrides.metres_per_number is not None)

    def applied_to(self, street: StreetData, measures: Array) -> StreetData:
        """The street with its own spacing, which leans on the place's, and with the features of both."""
        spacings, per_address, _ = measures
        listed = np.log(street.listed_spacing / self.spacing)
        own = _blend(spacings - np.log(self.spacing), 0.3 * listed.clip(-1, 1), 1.5)
        gaps, numbers = same_parity_gaps(street.book), np.unique(street.book.first)
        certainty = street.locations.likelihood[street.anchors >= 0, 0]
        context = self.features | {
            "street fill": float(np.log(street.fill)),
            "street spacing": own,
            "street spread of spacing": _blend(
                np.abs(spacings - np.log(self.spacing) - own), self.features["place spread of spacing"], 2
            ),
            "street spacing by list": float(listed),
            "street buildings per address": _blend(per_address, -np.log(street.fill), 1),
            "street share of unit gaps": float(((gaps == 2).sum() + 1) / (len(gaps) + 2)),
            "street share of repeats": (len(street.book) - len(numbers)) / (len(street.book) + 3),
            "street doubt of anchors": float((1 - certainty).sum() / (len(certainty) + 1)),
        }
        spacing = self.spacing if self.spacing_given else self.spacing * float(np.exp(own))
        return replace(street, spacing=spacing, spacing_given=self.spacing_given, context=context)


def has_hundred_blocks(book: Book) -> bool:
    """Whether the hundreds mostly change with a jump, as they do when each block starts a new one."""
    changes = (np.diff(book.street) == 0) & (np.diff(book.first // 100) > 0)
    typical = np.median(np.diff(book.first)[np.diff(book.street) == 0]) if changes.any() else 0
    jumps = (np.diff(book.first)[changes] > 10 + 4 * typical) & (book.first[1:][changes] % 100 < 30)
    return bool(jumps.sum() > max(2, len(jumps) / 2))


def between_landmarks(street: StreetData, landmarks: Array, horseshoe: bool) -> Array:
    """Between landmarks on one side, logarithms of metres per number, buildings per address and stride.

    `landmarks` is by address: a state that it is on or near, or -1. A horseshoe has twice the length for its
    numbers, and is halved to compare with the rest.
    """
    found, mass = [], street.mass_before()
    for parity in (0, 1):
        chain = np.flatnonzero(street.book.first % 2 == parity)
        rank = np.flatnonzero(landmarks[chain] >= 0)
        states, numbers = landmarks[chain[rank]], np.diff(street.book.first[chain[rank]])
        usable = (np.diff(street.front.side[states]) == 0) & (numbers > 2)
        steps = np.diff([street.front.along[states], mass[states]])
        # Two on one building are not quite in one spot. Adding that to all would overstate short steps.
        metres, buildings = np.hypot(steps, np.array([[4], [0.3]]))
        found.append(
            np.array([metres, buildings, buildings])[:, usable]
            / np.array([numbers, np.diff(rank), numbers / 2])[:, usable]
        )
    return np.asarray(np.log(np.hstack(found) / (1 + horseshoe)))


def _blend(measured: Array, default: float, weight: float = _ENOUGH_PAIRS) -> float:
    """The median of the measurements, drawn toward `default` where they are few."""
    if not len(measured):
        return float(default)
    return float((len(measured) * np.median(measured) + weight * default) / (len(measured) + weight))


def _weighted_median(values: Array, weights: Array) -> float:
    return float(np.median(np.repeat(values, weights)))
