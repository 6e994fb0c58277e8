"""Which way the place numbers its streets: a log-linear prior over each street's hypotheses.

Its weights start from what most places do, and move to fit the streets at hand (empirical Bayes). Most
places keep the odd numbers firmly on one hand, so it is fitted for each hand and for neither, and averaged.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, leftward, log_total, norm, softmax, squash, unit
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring.chains import Chains
from cspc.models.maps.scoring.evidence import FORBIDDEN
from cspc.models.maps.scoring.hypotheses import (
    CONSECUTIVE,
    DIRECTION,
    HAND,
    HORSESHOE,
    HYPOTHESES,
    ODD_EVEN,
    SCHEME,
    SIDE,
)
from cspc.models.maps.scoring.network import Features, stack
from cspc.models.maps.scoring.overrides import COMPASS, Overrides
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.town import Array

_SPREAD, _HAND_SPREAD = 1.2, 0.3  # how far a place's weights are expected to be from the usual ones
_HANDS = {2.0: 0.55, -2.0: 0.25, 0.0: 0.2}  # weights of "odd on the left", and the share of places with each
_HEARSAY = 0.5  # what the neighbours' beliefs count for, since they partly repeat the place's own rules
_RANGE_DIRECTION = 5.0  # the logarithm of the odds that numbers run the way their ranges do
_ODD_EVEN, _HORSESHOE, _CONSECUTIVE = (scheme == SCHEME for scheme in (ODD_EVEN, HORSESHOE, CONSECUTIVE))


class Conventions:
    """Arrays are by street and hypothesis."""

    def __init__(self, layout: Layout, streets: list[StreetData], overrides: Overrides) -> None:
        ends = np.array([layout.axes[street.index].points[[0, -1]] for street in streets])
        self.heading, middle = unit(ends[:, 1] - ends[:, 0]), ends.mean(axis=1)
        self.outward = dot(self.heading, unit(middle - _town_centre(layout)))
        gaps, near = cKDTree(middle).query(middle, list(range(2, 14)))
        self._near, self._closeness = np.minimum(near, len(streets) - 1), np.exp(-gaps / 250)
        self._slope = _slope_of_numbers(streets, self.heading, middle)
        self.local = self._local_features()
        self._shared = _shared_features(layout, streets)
        self.given = self._barred(overrides) * FORBIDDEN + [_agreement_with_ranges(s) for s in streets]

    def features(self, belief: Array) -> Features:
        """With how the parallel streets nearby run, and which schemes they have."""
        alike = dot(self.heading[self._near], self.heading[:, None]) ** 5 * self._closeness
        horseshoe = belief @ _HORSESHOE

        def poll(weight: Array, opinion: Array) -> Array:
            return np.asarray(
                (weight * opinion[self._near]).sum(axis=1) / (np.abs(weight).sum(axis=1) + 0.5)
            )[:, None]

        return {
            **self.local,
            **self._shared,
            "runs like parallel streets": poll(alike, belief @ DIRECTION) * DIRECTION,
            "odd side like parallel streets": poll(alike, belief @ (SIDE * _ODD_EVEN)) * SIDE * _ODD_EVEN,
            "horseshoe like nearby streets": poll(self._closeness, horseshoe - horseshoe.mean()) * _HORSESHOE,
        }

    def log_prior(self, evidence: Array, usual: dict[str, float]) -> Array:
        """Fit the place to the evidence of its streets."""
        priors, support = [], []
        for hand, share in _HANDS.items():
            weights = usual | {"odd on the left": hand}
            prior, cost = self._fitted(evidence, weights, np.zeros_like(evidence))
            prior, _ = self._fitted(evidence, weights, _HEARSAY * softmax(prior + evidence))
            # A street's own evidence is yet to be added, so only the others' weighs the hands for it.
            priors.append(prior - log_total(prior + evidence)[:, None])
            support.append(np.log(share) - cost)
        mixed = np.logaddexp.reduce(np.array(priors) + np.array(support)[:, None, None])
        return np.asarray(mixed - log_total(mixed)[:, None])

    def _fitted(self, evidence: Array, usual: dict[str, float], belief: Array) -> tuple[Array, float]:
        """The scores under the local weights that fit best, and the cost of that fit."""
        features = self.features(belief)
        fixed = self.given + sum(
            weight * features[name] for name, weight in usual.items() if name not in self.local
        )
        table, centre = as_table(self.local), np.array([usual[name] for name in self.local])
        # A handful of streets would only confirm their own guesses.
        spread = (
            np.where([name == "odd on the left" for name in self.local], _HAND_SPREAD, _SPREAD)
            * len(evidence)
            / (len(evidence) + 15)
        )
        weights, cost = fit_weights(table, evidence, fixed, centre, spread)
        return table @ weights + fixed, cost

    def _local_features(self) -> dict[str, Array]:
        """What differs from place to place."""
        east, north = self.heading.T[..., None]
        return {
            "horseshoe": _HORSESHOE,
            "consecutive": _CONSECUTIVE,
            "odd on the left": HAND * _ODD_EVEN,
            "horseshoe starts on the left": HAND * _HORSESHOE,
            "rises eastward": east * DIRECTION,
            "rises northward": north * DIRECTION,
            "odd on the north": east * SIDE * _ODD_EVEN,
            "odd on the west": north * SIDE * _ODD_EVEN,
            "rises with the numbers nearby": self._slope[:, None] * DIRECTION,
            "rises outward": self.outward[:, None] * DIRECTION,
        }

    def _barred(self, overrides: Overrides) -> Array:
        """A compass rule binds the streets that run closer to it than 60 degrees."""
        barred = np.zeros((len(self.heading), len(HYPOTHESES)), dtype=bool)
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
        return np.asarray(barred | ((facing * SIDE < -0.5) | (hand * HAND < 0)) & _ODD_EVEN)


def as_table(features: Features) -> Array:
    """By street, hypothesis and feature."""
    return stack(features).T.reshape(-1, len(HYPOTHESES), len(features)).astype(float)


def fit_weights(
    table: Array, evidence: Array, given: Array, usual: Array, spread: Array
) -> tuple[Array, float]:
    """The weights that make the evidence likeliest under a normal prior round `usual`, and their cost."""

    def cost(weights: Array) -> tuple[float, Array]:
        prior = table @ weights + given
        surprise = (log_total(prior) - log_total(prior + evidence)).sum()
        slope = np.tensordot(softmax(prior) - softmax(prior + evidence), table, 2)
        drift = (weights - usual) / spread
        return surprise + drift @ drift / 2, slope + drift / spread

    found = minimize(cost, usual, jac=True, method="L-BFGS-B", options={"ftol": 1e-6})
    return found.x, float(found.fun)


def _shared_features(layout: Layout, streets: list[StreetData]) -> dict[str, Array]:
    """What is much the same everywhere."""
    ranks = np.array([street.end_ranks for street in streets])
    lopsided, out_of_step, size = np.array([_list_traits(street) for street in streets]).T[..., None]
    return {
        "rises toward bigger road": np.diff(np.maximum(ranks, 1)) * DIRECTION,
        "rises toward dead end": np.diff((ranks < 1).astype(int)) * DIRECTION,
        "rises toward denser end": np.array([[_density_slope(layout, s)] for s in streets]) * DIRECTION,
        "horseshoe in dead end": (ranks.min(axis=1, keepdims=True) < 1) * _HORSESHOE,
        "odd-even with unequal counts": lopsided * _ODD_EVEN,
        "odd-even with unequal ends": out_of_step * _ODD_EVEN,
        "horseshoe on long street": size * _HORSESHOE,
        "consecutive on long street": size * _CONSECUTIVE,
    }


def _slope_of_numbers(streets: list[StreetData], heading: Array, middle: Array) -> Array:
    """By street, from -1 to 1: whether the parallel streets that lie ahead have the higher numbers.

    Where numbers are coordinates, the lists alone tell which way they rise.
    """
    numbers = np.array([np.median(street.book.first) for street in streets])
    spacing = np.array([street.spacing for street in streets])
    gaps, near = cKDTree(middle).query(middle, list(range(2, 32)), distance_upper_bound=1500)
    near = np.minimum(near, len(streets) - 1)
    ahead = dot(middle[near] - middle[:, None], heading[:, None])
    lead = (numbers[near] - numbers[:, None]) * spacing[:, None]
    in_proportion = np.exp(-(np.log((np.abs(lead) + 30) / (np.abs(ahead) + 30)) ** 2))
    weight = dot(heading[near], heading[:, None]) ** 6 * in_proportion * np.exp(-gaps / 700)
    # Low numbers count from each street's own start.
    weight *= np.minimum(numbers[near], numbers[:, None]) > 150
    return np.asarray(
        (weight * np.tanh(ahead / 60) * np.tanh(lead / 60)).sum(axis=1) / (weight.sum(axis=1) + 0.5)
    )


def _agreement_with_ranges(street: StreetData) -> Array:
    if not street.ranges.direction.any():
        return np.zeros(len(HYPOTHESES))
    votes = street.ranges.direction * street.chance
    return np.asarray(
        _RANGE_DIRECTION / 2 * (Chains(street, HYPOTHESES).heading @ votes) / np.abs(votes).sum()
    )


def _strongest(rules: list[Array]) -> Array:
    if not rules:
        return np.zeros((1, 1))
    return np.take_along_axis(np.array(rules), np.abs(rules).argmax(axis=0)[None], axis=0).T


def _town_centre(layout: Layout) -> Array:
    """Where the most ground is built on."""
    centre, area = layout.footprints.centre, np.minimum(layout.footprints.area, 600)
    middle = np.median(centre, axis=0)
    for radius in (2000, 1200, 700, 400):
        for _ in range(5):
            pull = area * np.exp(-((norm(centre - middle) / radius) ** 2)) + 1e-12
            middle = pull @ centre / pull.sum()
    return np.asarray(middle)


def _density_slope(layout: Layout, street: StreetData) -> float:
    """Whether the buildings crowd toward the far end of the axis."""
    length = layout.axes[street.index].along[-1] + 1
    return float(np.average(street.front.along.clip(0, length), weights=street.chance) / length * 4 - 2)


def _list_traits(street: StreetData) -> tuple[float, float, float]:
    numbers = np.unique(street.book.first)
    odd, even = numbers[numbers % 2 == 1], numbers[numbers % 2 == 0]
    lopsided = abs(len(odd) - len(even)) / np.sqrt(len(numbers))
    out_of_step = abs(odd.max() - even.max()) if len(odd) and len(even) else np.ptp(numbers)
    return float(lopsided), float(squash(np.asarray(out_of_step), 2)), float(np.log(len(numbers)) - 2.5)
