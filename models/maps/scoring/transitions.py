"""The model of a street: a conditional random field (Lafferty, McCallum and Pereira) over its frontages.

A transition weighs the next building together with the gap in number. Two more states hold the addresses
before and after the edge of the map. One network scores the near steps and another each building's part in
a chain; tables cover far steps and the chain's ends.
"""

from functools import cached_property

import numpy as np

from cspc.models.maps.book import Book
from cspc.models.maps.scoring import gaps
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, HORSESHOE, ODD_EVEN, SCHEMES, SIGNS
from cspc.models.maps.scoring.network import Network, Weights
from cspc.models.maps.scoring.steps import MASSES, Pace, Steps
from cspc.models.maps.town import Array

BEFORE, AFTER = -2, -1

# What the second network says of a building. The first three are followed by one output for each variety.
OPENS, CLOSES, HOLDS, WRONG_SIDE, LEAPS, LANDS, ROLES = 0, 3, 5, 9, 10, 11, 12

_LEAVE_MAP = 0.004
_STAY_OFF_MAP = 0.25
_CONSECUTIVE_FAVOUR = 12.0  # for each step of a street whose known addresses show that scheme
_WRONG_SIDE_START = 0.03
_WRONG_SIDE, _WRONG_SIDE_ON_BRANCH = 0.3, 0.8


class Transitions:
    """The weights of one street's chains. The first axis of an array is the hand."""

    def __init__(self, steps: Steps, features: Array, weights: Weights, pace: Pace, spacing: Array) -> None:
        """`spacing` is the place's own chance of each kind of gap, by class of step."""
        self.steps, self.cells, self._spacing = steps, steps.near_cells(), spacing
        self._far, self._opening, self._closing, self.gap_chance = weights["steps beyond"]
        self._scores = Network(weights["step"])(features).reshape(*self.cells.shape, 2, gaps.KINDS)
        roles = np.exp(Network(weights["role"])(features[:, :, 0]).clip(-8, 5)).reshape(
            2, steps.size, 2, ROLES
        )
        self._roles = [*roles.transpose(2, 3, 0, 1), np.ones((ROLES, 2, steps.size), dtype=np.float32)]
        self._pace = pace
        self._listed = listed_mass(steps, pace)
        self.on_side = steps.stretch.front.side == SIGNS[:, None]
        self._edges = [(self._entering(s, -1), self._leaving(self._ahead(s))) for s in range(len(SCHEMES))]
        self._matrices: dict[tuple[int, int], Array] = {}

    def matrix(self, scheme: int, kind: int) -> Array:
        """By hand, from state and to state."""
        if (scheme, kind) not in self._matrices:
            self._matrices[scheme, kind] = self._matrix(scheme, kind)
        return self._matrices[scheme, kind]

    def _matrix(self, scheme: int, kind: int) -> Array:
        steps, size, roles = self.steps, self.steps.size, self._roles[scheme]
        usual = self.gap_chance[min(scheme, HORSESHOE), kind] / gaps.BREADTH[kind]
        matrix = np.zeros((2, size + 2, size + 2), dtype=np.float32)
        inner = matrix[:, :size, :size]
        if scheme == CONSECUTIVE:
            inner[:] = self._consecutive * usual
        else:
            far = (self._far[scheme, kind] / gaps.BREADTH[kind]).take(steps.far_cell)
            far *= roles[LEAPS, :, :, None]
            np.multiply(far, (roles[LANDS] * steps.stretch.chance)[:, None], out=inner)
            near = np.exp(self._scores[..., scheme, kind].clip(-14, 6)) * self._spacing[self.cells, kind]
            np.put_along_axis(inner, steps.target, near / gaps.BREADTH[kind], axis=2)
        matrix[:, BEFORE, BEFORE] = matrix[:, AFTER, AFTER] = _STAY_OFF_MAP * usual
        if self._pace.given and kind in gaps.TYPICAL_WIDTH:
            self._hold_to_pace(inner, gaps.TYPICAL_WIDTH[kind] * gaps.stride(scheme))
        entering, leaving = self._edges[scheme]
        matrix[:, BEFORE, :size] = entering * usual
        matrix[:, :size, AFTER] = leaving * (_LEAVE_MAP * usual)
        return matrix

    def _hold_to_pace(self, matrix: Array, numbers: float) -> None:
        """Move most of each row's weight to the buildings that stand as far on as the user says."""
        steps, expected = self.steps, self._pace.metres_per_number * numbers
        paced = (
            np.exp(-12 * np.log((steps.metres + 5) / (expected + 5)) ** 2)
            * steps.stretch.chance
            * steps.onward
        )
        paced *= matrix.sum(axis=2, keepdims=True).clip(0.3) / (paced.sum(axis=2, keepdims=True) + 0.05)
        matrix += 0.9 * (paced - matrix)

    def fit(self, scheme: int, chain: Book) -> Array:
        """By address, hand, side and state: how well the building suits the address."""
        roles = self._roles[scheme]
        fit = np.ones((len(chain), 2, 2, self.steps.size + 2), dtype=np.float32)
        fit[..., :BEFORE] = roles[HOLDS + gaps.address_kinds(chain), :, None]
        if scheme == ODD_EVEN:
            wrong = np.where(self.steps.stretch.front.branch > 15, _WRONG_SIDE_ON_BRANCH, _WRONG_SIDE)
            fit[..., :BEFORE] *= np.where(self.on_side, 1, wrong * roles[WRONG_SIDE, :, None]).astype(
                np.float32
            )
        return fit

    def start(self, scheme: int, chain: Book) -> Array:
        """By hand, side and state: the weight of the chain's first address."""
        opening = gaps.opening_kind(chain)
        start = np.zeros((2, 2, self.steps.size + 2), dtype=np.float32)
        start[..., :BEFORE] = (self._entering(scheme, opening) * self._roles[scheme][OPENS + opening])[
            :, None
        ]
        if scheme != CONSECUTIVE:
            start[..., :BEFORE] *= np.where(self.on_side, 1, _WRONG_SIDE_START)
        start[..., BEFORE] = _LEAVE_MAP
        return np.asarray(start * gaps.stride(scheme) / gaps.OPENING_BREADTH[opening], dtype=np.float32)

    def end(self, scheme: int) -> Array:
        """By hand, side and state: the weight of the chain's stopping."""
        ahead, roles = self._ahead(scheme)[:, None], self._roles[scheme][:, :, None]
        if scheme == HORSESHOE:
            ahead = ahead + self.on_side * self.steps.side_mass[::-1, None]
        end = np.full((2, 2, self.steps.size + 2), 0.3, dtype=np.float32)
        end[..., :BEFORE] = self._leaving(ahead) * np.where(self.on_side, roles[CLOSES], roles[CLOSES + 1])
        end[..., BEFORE] = 1e-3
        return end

    def empty(self) -> Array:
        """By side: the chance that it has no listed address."""
        return self._leaving(self.steps.side_mass)

    def _leaving(self, ahead: Array) -> Array:
        return np.asarray(self._closing[np.searchsorted(MASSES, ahead * self._listed)])

    def _entering(self, scheme: int, opening: int) -> Array:
        behind = np.searchsorted(MASSES, self._ahead(scheme)[::-1] * self._listed)
        return np.asarray(self._opening[opening, behind] * self.steps.stretch.chance * self._listed)

    def _ahead(self, scheme: int) -> Array:
        if scheme != CONSECUTIVE:
            return np.asarray(self.steps.ahead)
        chance = self.steps.stretch.chance
        return np.stack([chance.sum() - np.cumsum(chance), np.cumsum(chance) - chance])

    @cached_property
    def _consecutive(self) -> Array:
        """Take the next building on either side; the ones just passed are not out of the question."""
        chance = self.steps.stretch.chance * self._listed
        passing = -np.log(1 - 0.97 * chance)  # the cost of passing a building by
        middle = np.cumsum(passing) - passing / 2
        lead = (middle - middle[:, None]) * SIGNS[:, None, None].astype(np.float32)
        cost = np.abs(lead) - (passing + passing[:, None]) / 2 + 3.5 * (lead < 0)
        weight = chance * np.exp(-np.minimum(cost, 9))
        weight[:, np.arange(len(chance)), np.arange(len(chance))] = 0.02
        favour = _CONSECUTIVE_FAVOUR if self.steps.stretch.looks_consecutive else 0.8
        return np.asarray(favour * weight / np.maximum(weight.sum(axis=2, keepdims=True), 0.5))


def listed_mass(steps: Steps, pace: Pace) -> float:
    """The share of this street's expected buildings that the list holds."""
    stretch = steps.stretch
    return float(min(1, (len(stretch.book) + 6 * pace.listed_share) / (stretch.chance.sum() + 6)))
