"""The geometry of a step from the building of one address to the building of the next.

Everything is measured in the walker's frame, once for each hand, so a mirrored town looks the same.
"""

from dataclasses import dataclass

import numpy as np

from cspc.models.maps.arrays import columns, dot, group_sum, leftward, logit, norm, squash
from cspc.models.maps.layout.footprints import SHARED_WALLS, SLENDERNESS
from cspc.models.maps.scoring.hypotheses import SIGNS
from cspc.models.maps.scoring.stretch import Stretch
from cspc.models.maps.town import Array

NEAR = 16  # steps from each building that the network judges; a table covers the rest
_METRES = np.array([7, 10, 14, 19, 26, 36, 50, 80, 140])
_FAR_METRES = np.array([30, 50, 80, 130, 220, 400, 800])
_SKIPPED = np.array([0.3, 0.9, 2.0])
MASSES = np.array([0.1, 0.3, 0.6, 1, 1.6, 2.5, 4, 7, 12, 25, 50])
NEAR_CELLS = 1 + (len(_METRES) + 1) * 2 * (len(_SKIPPED) + 1)
FAR_CELLS = 3 * (len(_FAR_METRES) + 1)


@dataclass(frozen=True)
class Pace:
    """How the place fills its streets."""

    listed_share: float
    metres_per_number: float
    given: bool = False  # the user gave the metres, so every step is held to them


class Steps:
    """The steps within one street. The first axis of an array is the hand."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch, front = stretch, stretch.front
        self.size = len(front)
        self.heading = (SIGNS[:, None] * front.side).astype(np.float32)
        own_side = stretch.chance * (front.side == SIGNS[:, None])
        totals = own_side.sum(axis=1)
        self._mass = ((np.cumsum(own_side, axis=1) - own_side / 2) * (front.side == SIGNS[:, None])).sum(
            axis=0
        )
        self.side_mass = totals
        own_total = np.where(front.side > 0, *totals)
        self.behind = np.where(self.heading > 0, self._mass, own_total - self._mass) - stretch.chance / 2
        self.ahead = self.behind[::-1]
        x, y = (front.centre - front.centre[0]).astype(np.float32).T
        self.metres = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2)
        same_side = front.side[:, None] == front.side
        onward = np.triu(np.ones_like(same_side), 1) ^ (front.side < 0)[:, None]
        relation = np.where(same_side, np.stack([~onward, onward]), np.int8(2))
        band = sum((self.metres > bound).view(np.int8) for bound in _FAR_METRES)
        self.far_cell = relation * np.int8(len(_FAR_METRES) + 1) + band
        self.kerb_skipped = self._skipped_round_kerb()
        self.onward = relation == 0
        self.target = self._choose_near()

    def _skipped_round_kerb(self) -> Array:
        """From state to state, with the houses on the left: the addressed buildings expected on the way."""
        front, chance = self.stretch.front, self.stretch.chance
        order = np.lexsort((front.lap, front.ring))
        passed = np.empty(self.size, dtype=np.float32)
        passed[order] = np.cumsum(chance[order])
        lead = passed - passed[:, None]
        lead += (lead <= 0) * group_sum(front.ring, chance).astype(np.float32)
        return np.where(front.ring[:, None] == front.ring, np.maximum(lead - chance, 0), np.float32(99))

    def _choose_near(self) -> Array:
        """The building itself, those close by, and the next few on its side, the likelier ones first."""
        chance, mass = self.stretch.chance, self._mass.astype(np.float32)
        remoteness = self.metres * (1 + 0.3 / np.sqrt(chance + 0.01))
        in_turn = (10 + 11 * np.abs(mass[:, None] - mass)) / np.sqrt(chance)
        cost = np.where(self.onward, np.minimum(remoteness / 2, in_turn), remoteness)
        cost = np.minimum(
            cost, (10 + 20 * np.stack([self.kerb_skipped, self.kerb_skipped.T])) / np.sqrt(chance)
        )
        cost[:, np.arange(self.size), np.arange(self.size)] = -1
        count = min(NEAR, self.size)
        return np.argpartition(cost, (0, count - 1), axis=2)[:, :, :count]

    def skipped(self, one: Array, other: Array) -> Array:
        """How many addressed buildings are expected between two on the same side."""
        chance, side = self.stretch.chance, self.stretch.front.side
        between = np.abs(self._mass[other] - self._mass[one]) - (chance[one] + chance[other]) / 2
        return np.asarray(np.maximum(between, 0) * (side[one] == side[other]))

    def near_cells(self) -> Array:
        """A coarse class for each near step, by which the place's own habits are tallied."""
        one, other, front = np.arange(self.size)[:, None], self.target, self.stretch.front
        cell = np.searchsorted(_METRES, self.metres[one, other]) * 2 + (
            front.junction[one] != front.junction[other]
        )
        cell = cell * (len(_SKIPPED) + 1) + np.searchsorted(_SKIPPED, self.skipped(one, other))
        return np.where(one == other, 0, 1 + cell)

    def features(self, pace: Pace) -> Array:
        stretch, front = self.stretch, self.stretch.front
        one, other, hand = np.arange(self.size)[:, None], self.target, np.arange(2)[:, None, None]
        away = front.centre[other] - front.centre[one]
        metres = norm(away)
        along = (front.along[other] - front.along[one]) * self.heading[..., None]
        forward = dot(away, leftward(front.outward)[one]) * -SIGNS[hand]
        same_side = front.side[one] == front.side[other]
        touching = np.zeros((self.size, self.size), dtype=bool)
        touching[tuple(stretch.walls)] = True
        weight = (stretch.chance[other] * (one != other)).astype(np.float32)
        closer = (metres[..., None, :] < metres[..., None]).astype(np.float32)
        onward, back = np.where(hand, other, one), np.where(hand, one, other)
        size = np.log(stretch.area)
        each = (
            logit(stretch.chance),
            size,
            np.log1p(front.width),
            np.log1p(front.depth),
            np.log(3 + front.setback),
            squash(front.branch, 10),
            size - np.average(size, weights=stretch.chance**2),
            *stretch.traits[:, [SLENDERNESS, SHARED_WALLS]].T,
        )
        return columns(
            one == other,
            same_side,
            touching[one, other],
            np.log1p(metres),
            squash(along, 4),
            squash(forward, 4),
            squash(dot(away, front.outward[one]), 4),
            squash(np.abs(dot(away, front.outward[one])), 2),
            squash(dot(away, leftward(front.outward)[other]) * -SIGNS[hand], 4),
            dot(front.outward[one], front.outward[other]),
            squash(np.abs(along) - (front.width[one] + front.width[other]) / 2, 4),
            squash(np.abs(along), 2 * pace.metres_per_number),
            squash(np.abs(along), 2 * stretch.metres_per_number),
            squash(self.skipped(one, other), 0.3),
            squash((closer @ weight[..., None])[..., 0], 0.3),
            squash((closer @ (weight * ((forward > 2) & same_side))[..., None])[..., 0], 0.3),
            (front.block[one] != front.block[other]) & same_side,
            front.junction[one] != front.junction[other],
            squash(self.kerb_skipped[onward, back], 0.3).clip(max=4),
            squash(self.kerb_skipped[back, onward], 0.3).clip(max=4),
            np.log1p(stretch.chance.sum() - self.ahead[hand, one] - self.behind[hand, one]),
            squash(front.since * (self.heading > 0) + front.until * (self.heading < 0), 20)[hand, other],
            squash(self.ahead[hand, one], 0.5),
            squash(self.behind[hand, other], 0.5).clip(max=3),
            np.abs(size[one] - size[other]),
            *(trait[end] for trait in each for end in (one, other)),
            *_street_traits(stretch),
            pace.listed_share,
        )


def _street_traits(stretch: Stretch) -> tuple[float, ...]:
    book = stretch.book
    numbers = np.unique(book.first)
    gaps = np.concatenate([np.diff(numbers[numbers % 2 == parity]) for parity in (0, 1)])
    return (
        float(np.log(stretch.fill)),
        float((len(book) - len(numbers)) / (len(book) + 3)),
        float(((gaps == 2).sum() + 1) / (len(gaps) + 2)),
    )
