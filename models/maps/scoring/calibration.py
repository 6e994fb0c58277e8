"""Chances that hold in a place that the networks never saw.

The reranker is fitted where the other networks were, and trusts them more than a new place bears out. The
figures here were chosen on places that were held out of training.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from cspc.models.maps.arrays import logit
from cspc.models.maps.scoring.candidates import Candidates
from cspc.models.maps.scoring.reranker import ELSEWHERE, OFF_MAP, rerank
from cspc.models.maps.town import Array

_RERANKER, _SHIFT = 0.55, 0.1
_FIRST_ROUND = 0.2  # it has weights of its own and knows nothing of the place's habits, so its errors differ
_NEIGHBOURS = 0.3  # the houses of a row are right or wrong together
_CROWDING = 0.25  # and so are the addresses on one building


class Outcomes(NamedTuple):
    chances: Array  # by address and candidate
    off_map: Array  # by address


def outcomes(candidates: Candidates) -> Outcomes:
    reranked = rerank(candidates)
    last, first = reranked[:, :ELSEWHERE] * candidates.valid, candidates.at_first
    chances = last + _FIRST_ROUND * (first - last)
    best = np.arange(len(chances)), chances.argmax(axis=1)
    load = candidates.loads(candidates.chances)[candidates.buildings[best]]
    nearby = [
        logit(candidates.mean_along(step, candidates.chances[:, 0]))
        for step in (candidates.previous, candidates.following)
    ]
    odds = _SHIFT + _RERANKER * logit(last[best], 1e-4) + _FIRST_ROUND * logit(first[best], 0.01)
    odds += _NEIGHBOURS * np.mean(nearby, axis=0) - _CROWDING * np.log(load.clip(1))
    return Outcomes(with_best(chances, expit(odds)), reranked[:, OFF_MAP])


def with_best(chances: Array, wanted: Array) -> Array:
    """Give each row's best the wanted chance. The others share the rest as before, but never overtake it."""
    best, wanted = chances.argmax(axis=1)[:, None], wanted[:, None]
    rest = np.maximum(1 - np.take_along_axis(chances, best, axis=1).astype(float), 1e-4)
    others = np.minimum(chances * (1 - wanted) / rest, 0.999 * wanted)
    return np.asarray(np.where(np.arange(chances.shape[1]) == best, wanted, others) * (chances > 0))
