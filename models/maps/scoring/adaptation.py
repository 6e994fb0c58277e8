"""What kind of building has an address in this place, going by the addresses located or placed so far.

In one place sheds have numbers, in another only shops are listed, and in a third every corner house faces the
shorter street. A regression on the place's own frontages finds what the frontage prior could not know.
"""

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import expit

from cspc.models.maps.arrays import group_sum, logit
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.town import Array

_LOCATED_RIDGE, _PLACED_RIDGE = 8.0, 35.0
_MOST_LISTED = 0.97  # of a street's addressed buildings
_LOOKALIKES = 25
_NEWTON_STEPS = 4


def odds_by_located(layout: Layout, chance: Array, located: Array) -> Array:
    """By frontage: the logarithm of how much likelier than `chance` it looks.

    It is a conditional logit (McFadden). `located` counts the addresses found on each.
    """
    if not located.any():
        return np.zeros(len(chance))
    front, traits, chance = layout.frontages, layout.footprints.traits, chance + 1e-3
    size = traits["size in place"][front.building].clip(-2, 3)
    table = np.column_stack(
        [
            logit(chance),
            size,
            np.abs(size),
            np.log1p(front.width),
            np.log(3 + front.setback),
            layout.sight[:, 0] > 0,
            np.minimum(front.since, front.until) < 25,
            traits["attached houses"][front.building] > 0,
            traits["slenderness"][front.building],
        ]
    )
    table = _standardised(table, chance)
    weights, on_street = np.zeros(table.shape[1]), group_sum(front.street, located)
    for _ in range(_NEWTON_STEPS):
        share = chance * np.exp(table @ weights)
        share /= group_sum(front.street, share)
        apart = table - _street_sums(front.street, share[:, None] * table)
        weights += _newton_step(apart, located, share * on_street, weights, _LOCATED_RIDGE)
    return np.asarray(table @ weights)


def odds_by_placed(street: Array, chance: Array, traits: Array, occupied: Array) -> Array:
    """The same by logistic regression on how likely each frontage is to have got an address (self-training).

    A street's list may lack any share of its addresses, so only differences within a street count.
    """
    table, on_street = _standardised(traits.astype(np.float32), chance), group_sum(street, occupied)
    weights = np.zeros(table.shape[1], np.float32)
    for _ in range(_NEWTON_STEPS):
        addressed = expit(logit(chance) + table @ weights)
        expected = addressed * np.minimum(on_street / (group_sum(street, addressed) + 1e-9), _MOST_LISTED)
        pull = (1 - addressed) / (1 - expected)
        variance = (expected * (1 - addressed) * pull).astype(np.float32)[:, None]
        apart = table - _street_sums(street, variance * table) / (_street_sums(street, variance) + 1)
        weights += _newton_step(apart, (occupied - expected) * pull, variance[:, 0], weights, _PLACED_RIDGE)
    return np.asarray(table @ weights)


def odds_by_lookalikes(street: Array, looks: Array, expected: Array, occupied: Array) -> Array:
    """The same from the frontages of other streets that are nearest in `looks`, which a line would miss."""
    gaps, near = cKDTree(looks).query(looks, _LOOKALIKES, eps=1, distance_upper_bound=3)
    near = near.clip(max=len(street) - 1)
    weight = np.exp(-(gaps**2) / 2) * (street[near] != street[:, None])
    surprise, variance = (
        (weight * own[near]).sum(axis=1) for own in (occupied - expected, expected * (1 - expected))
    )
    return np.asarray(surprise / (variance + 1))


def _standardised(table: Array, chance: Array) -> Array:
    share = (chance / chance.sum()).astype(table.dtype)
    table = table - share @ table
    return np.asarray((table / (np.sqrt(share @ table**2) + 0.1)).clip(-4, 4))


def _street_sums(street: Array, table: Array) -> Array:
    """For each row, the total of its street's rows. They are in the order of their streets."""
    starts = np.flatnonzero(np.diff(street, prepend=-1))
    return np.repeat(np.add.reduceat(table, starts), np.diff(starts, append=len(street)), axis=0)


def _newton_step(table: Array, residual: Array, variance: Array, weights: Array, ridge: float) -> Array:
    curvature = (table.T * variance) @ table + ridge * np.eye(len(weights))
    return np.asarray(np.linalg.solve(curvature, residual @ table - ridge * weights).clip(-0.4, 0.4))
