"""The numbers that one round placed near each frontage, across its street and on parallel streets."""

import numpy as np
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, leftward
from cspc.models.maps.layout.frontages import Frontages
from cspc.models.maps.town import Array

_REACH = 40.0  # metres along the street over which a witness speaks
_SIDEWAYS = np.arange(-255, 256, 30)


def across(front: Frontages, numbers: Array, along: Array, weight: Array) -> Array:
    """By parity and frontage of one street: the number that the other parity has reached."""
    reached = np.full((2, len(front)), np.nan)
    for parity in (0, 1):
        others = np.flatnonzero((numbers % 2 != parity) & (weight > 0.5))
        if len(others) > 1:
            others = others[np.argsort(along[others], kind="stable")]
            near = cKDTree(along[others, None]).query(front.along[:, None])[0] < _REACH
            reached[parity, near] = np.interp(front.along[near], along[others], numbers[others])
    return reached


def parallel(front: Frontages, placed: Frontages, numbers: Array) -> Array:
    """For each frontage, the median number of the placed buildings level with it on parallel streets."""
    reached = np.full(len(front), np.nan)
    if not len(placed):
        return reached
    probes = front.centre[:, None] + _SIDEWAYS[:, None] * leftward(front.tangent)[:, None]
    gaps, found = cKDTree(placed.centre).query(probes, distance_upper_bound=22)
    found = np.where(np.isfinite(gaps), found, 0)
    lead = dot(placed.centre[found] - front.centre[:, None], front.tangent[:, None])
    valid = np.isfinite(gaps) & (placed.street[found] != front.street[:, None]) & (np.abs(lead) < 12)
    valid &= np.abs(dot(placed.tangent[found], front.tangent[:, None])) > 0.95
    heard = valid.sum(axis=1) > 1
    reached[heard] = np.nanmedian(np.where(valid, numbers[found], np.nan)[heard], axis=1)
    return reached
