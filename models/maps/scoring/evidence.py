"""How strongly a street speaks for each hypothesis.

The random field's total weight is a start, but it grows with the street's length whether or not there is
anything to go by. A network corrects it, and also counts the located addresses that each hypothesis offends.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cspc.models.maps.arrays import squash
from cspc.models.maps.scoring.alignment import Alignment
from cspc.models.maps.scoring.chains import Chains
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, HORSESHOE, HYPOTHESES, SCHEME
from cspc.models.maps.scoring.network import Features
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.town import Array

FORBIDDEN = -1e6
_TRUSTED = 4.0  # larger logarithms count for less, since the steps of a street are not independent
_UNUSUAL = np.array([0, 0.9, 1.9])[SCHEME]  # faults that a scheme must spare to be as good as odd/even
_CONTEXT = ("street fill", "street share of unit gaps", "street doubt of anchors", "place fill")


def faults(street: StreetData, states: Array) -> Array:
    """With the addresses on these states, or -1: how many are out of order, on the wrong side, on the right.

    Each is a row, by hypothesis.
    """
    placed = states >= 0
    if not placed.any():
        return np.zeros((3, len(HYPOTHESES)))
    chains = Chains(replace(street, anchors=states), HYPOTHESES)
    own, chain, expected = (
        table[chains.anchors >= 0].reshape(len(HYPOTHESES), -1)
        for table in (chains.anchors, chains.first_step, chains.expected_side)
    )
    metres, sides = np.take_along_axis(chains.metres, own, axis=1), street.front.side[own] * expected
    disorder = sum(
        ((metres[:, lag:] < metres[:, :-lag] - 2) & (chain[:, lag:] == chain[:, :-lag])).sum(axis=1) / 2
        for lag in (1, 3)
    )
    return np.array([disorder, (sides < 0).sum(axis=1), (sides > 0).sum(axis=1)])


def excess(counts: Array, allowed: Array | bool = True) -> Array:
    """By hypothesis: how many more faults it has than the best of those allowed."""
    total = np.where(allowed, counts[0] + counts[1] / 2 + _UNUSUAL, np.inf)
    return np.asarray(total - total.min())


def tempered(alignments: Sequence[Alignment]) -> Array:
    """By street and hypothesis: the random field's own evidence."""
    return np.asarray(np.maximum(_TRUSTED * squash(_behind(alignments), _TRUSTED), FORBIDDEN))


def evidence_features(
    streets: Sequence[StreetData], alignments: Sequence[Alignment], counts: Array
) -> Features:
    """By street and hypothesis. `counts` are the faults of each street's anchors."""
    behind, (disorder, wrong, right) = np.maximum(_behind(alignments), -500), counts.swapaxes(0, 1)
    addresses = np.array([[len(street.book)] for street in streets])
    best = np.array([found.chances[..., 0].mean(axis=1) for found in alignments])
    placed = np.array([found.chances.sum(axis=2).mean(axis=1) for found in alignments])
    return {
        "weight behind best": squash(behind),
        "weight behind best for each address": squash(behind / addresses, 0.1),
        "horseshoe": SCHEME == HORSESHOE,
        "consecutive": SCHEME == CONSECUTIVE,
        "addresses": np.log(addresses),
        "anchors": np.log1p(wrong + right).max(axis=1, keepdims=True),
        "anchors out of order": squash(disorder, 0.5),
        "anchors out of order beyond best": squash(disorder - disorder.min(axis=1, keepdims=True), 0.5),
        "anchors on wrong side": squash(wrong),
        "anchors on right side": squash(right),
        "best chance": best,
        "best chance behind best": 3 * (best - best.max(axis=1, keepdims=True)),
        "share placed behind best": 3 * (placed - placed.max(axis=1, keepdims=True)),
        **{name: np.array([[street.context[name]] for street in streets]) for name in _CONTEXT},
    }


def _behind(alignments: Sequence[Alignment]) -> Array:
    evidence = np.array([found.evidence for found in alignments])
    return np.asarray(evidence - evidence.max(axis=1, keepdims=True))
