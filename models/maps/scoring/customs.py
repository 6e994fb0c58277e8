"""Which way the place numbers its streets: a log-linear prior over each street's hypotheses.

Its weights start from what most places do, and move to fit the streets at hand (empirical Bayes).
"""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree
from scipy.special import logsumexp

from cspc.models.maps.arrays import columns, dot, leftward, norm, softmax, squash, unit
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring.hypotheses import (
    CONSECUTIVE,
    DIRECTION,
    HAND,
    HORSESHOE,
    ODD_EVEN,
    SCHEME,
    SIDE,
)
from cspc.models.maps.scoring.overrides import COMPASS, Overrides
from cspc.models.maps.scoring.stretch import Stretch
from cspc.models.maps.town import Array

FORBIDDEN = -1e6

# The first features are habits that differ from place to place; the rest are much the same everywhere.
LOCAL_FEATURES = 9
_LOCAL_SPREAD, _SHARED_SPREAD = 2.0, 0.4


class Customs:
    """The prior of every street's hypotheses, as an array by street, scheme, hand and side."""

    def __init__(self, layout: Layout, streets: list[Stretch], usual: Array, overrides: Overrides) -> None:
        self.usual = self.weights = usual.astype(float)
        ends = np.array([layout.axes[s.street].points[[0, -1]] for s in streets])
        self.heading = unit(ends[:, 1] - ends[:, 0])
        self._middle = ends.mean(axis=1)
        self.outward = dot(self.heading, unit(self._middle - _town_centre(layout)))
        self._fixed = self._describe(layout, streets)
        self._barred = self._bar(overrides)
        self.features = self.with_neighbours(np.zeros((len(streets), 3, 2, 2)))

    def expectation(self) -> Array:
        return np.asarray(self.features @ self.weights + self._barred)

    def learn(self, evidence: Array) -> Array:
        """Fit the place to the evidence of its streets, and return each street's posterior."""
        for _ in range(3):
            self.weights = self._fit(evidence.reshape(-1, 12))
            belief = softmax((self.expectation() + evidence).reshape(-1, 12)).reshape(evidence.shape)
            self.features = self.with_neighbours(belief)
        return belief

    def with_neighbours(self, belief: Array) -> Array:
        """The features, with how the parallel streets nearby run and which schemes they have."""
        count = len(belief)
        gaps, near = cKDTree(self._middle).query(self._middle, list(range(2, 14)))
        near = np.minimum(near, count - 1)
        closeness = np.exp(-gaps / 250)
        alike = dot(self.heading[near], self.heading[:, None]) ** 5 * closeness
        rising = (belief * DIRECTION).sum(axis=(1, 2, 3))
        odd_side = (belief[:, ODD_EVEN] * SIDE[0]).sum(axis=(1, 2))
        horseshoe = belief[:, HORSESHOE].sum(axis=(1, 2))

        def poll(weight: Array, opinion: Array) -> Array:
            return _each((weight * opinion[near]).sum(axis=1) / (np.abs(weight).sum(axis=1) + 0.5))

        polls = columns(
            poll(alike, rising) * DIRECTION,
            poll(alike, odd_side) * SIDE * (SCHEME == ODD_EVEN),
            poll(closeness, horseshoe - horseshoe.mean()) * (SCHEME == HORSESHOE),
        )
        return np.concatenate([self._fixed, polls], axis=-1).astype(float)

    def _describe(self, layout: Layout, streets: list[Stretch]) -> Array:
        ranks = layout.end_ranks[[s.street for s in streets]]
        east, north = map(_each, self.heading.T)
        odd_even, horseshoe = SCHEME == ODD_EVEN, SCHEME == HORSESHOE
        lopsided, lockstep, size = map(_each, np.array([_list_traits(s) for s in streets]).T)
        return columns(
            horseshoe,
            SCHEME == CONSECUTIVE,
            HAND * odd_even,
            HAND * horseshoe,
            east * DIRECTION,
            north * DIRECTION,
            east * SIDE * odd_even,
            north * SIDE * odd_even,
            _each(self.outward) * DIRECTION,
            _each(np.diff(np.maximum(ranks, 1))[:, 0]) * DIRECTION,
            _each(np.diff((ranks < 1).astype(int))[:, 0]) * DIRECTION,
            _each(np.array([_density_slope(layout, s) for s in streets])) * DIRECTION,
            _each(ranks.min(axis=1) < 1) * horseshoe,
            lopsided * odd_even,
            lockstep * odd_even,
            size * horseshoe,
            size * (SCHEME == CONSECUTIVE),
        )

    def _bar(self, overrides: Overrides) -> Array:
        """A compass rule binds the streets that run closer to it than 60 degrees."""
        barred = np.zeros((len(self.heading), 3, 2, 2), dtype=bool)
        if overrides.scheme is not None:
            barred |= overrides.scheme != SCHEME
        radial = {"outward": self.outward, "inward": -self.outward}
        rising = _strongest(
            [radial[d] if d in radial else self.heading @ COMPASS[d] for d in overrides.directions]
        )
        barred |= rising * DIRECTION < -0.5
        facing = _strongest(
            [leftward(self.heading) @ COMPASS[s] for s in overrides.odd_sides if s in COMPASS]
        )
        hand = ("left" in overrides.odd_sides) - ("right" in overrides.odd_sides)
        barred |= ((facing * SIDE < -0.5) | (hand * HAND < 0)) & (SCHEME == ODD_EVEN)
        return np.asarray(barred * FORBIDDEN)

    def _fit(self, evidence: Array) -> Array:
        features, barred = self.features.reshape(*evidence.shape, -1), self._barred.reshape(evidence.shape)
        spread = np.where(np.arange(len(self.usual)) < LOCAL_FEATURES, _LOCAL_SPREAD, _SHARED_SPREAD)
        # A handful of streets would only confirm their own guesses.
        return fit_weights(
            features, evidence, barred, self.usual, spread * len(evidence) / (len(evidence) + 15)
        )


def fit_weights(features: Array, evidence: Array, barred: Array, usual: Array, spread: Array) -> Array:
    """The weights that make the evidence likeliest, under a normal prior round the usual ones."""

    def cost(weights: Array) -> tuple[float, Array]:
        prior = features @ weights + barred
        surprise = (logsumexp(prior, axis=1) - logsumexp(prior + evidence, axis=1)).sum()
        slope = np.tensordot(softmax(prior) - softmax(prior + evidence), features, 2)
        drift = (weights - usual) / spread
        return surprise + drift @ drift / 2, slope + drift / spread

    return np.asarray(minimize(cost, usual, jac=True, method="L-BFGS-B").x)


def _each(values: Array) -> Array:
    """One value for each street, ready to meet the hypotheses."""
    return values[:, None, None, None]


def _strongest(rules: list[Array]) -> Array:
    if not rules:
        return np.zeros((1, 1, 1, 1))
    return _each(np.take_along_axis(np.array(rules), np.abs(rules).argmax(axis=0)[None], axis=0)[0])


def _town_centre(layout: Layout) -> Array:
    """Where the most ground is built on."""
    centre, area = layout.footprints.centre, np.minimum(layout.footprints.area, 600)
    middle = np.median(centre, axis=0)
    for radius in (2000, 1200, 700, 400):
        for _ in range(5):
            pull = area * np.exp(-((norm(centre - middle) / radius) ** 2)) + 1e-12
            middle = pull @ centre / pull.sum()
    return np.asarray(middle)


def _density_slope(layout: Layout, stretch: Stretch) -> float:
    """Whether the buildings crowd toward the far end of the axis."""
    length = layout.axes[stretch.street].along[-1] + 1
    return float(np.average(stretch.front.along.clip(0, length), weights=stretch.chance) / length * 4 - 2)


def _list_traits(stretch: Stretch) -> tuple[float, float, float]:
    numbers = np.unique(stretch.book.first)
    odd, even = numbers[numbers % 2 == 1], numbers[numbers % 2 == 0]
    lopsided = abs(len(odd) - len(even)) / np.sqrt(len(numbers))
    lockstep = abs(odd.max() - even.max()) if len(odd) and len(even) else np.ptp(numbers)
    return float(lopsided), float(squash(np.asarray(lockstep), 2)), float(np.log(len(numbers)) - 2.5)
