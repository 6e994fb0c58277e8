"""What kind of building has an address in this place, going by its located addresses.

In one place sheds have numbers, and in another only shops are listed. A conditional logit (McFadden) finds
which traits set the located buildings apart from the others on their streets.
"""

import numpy as np

from cspc.models.maps.arrays import group_sum, logit
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.town import Array

_RIDGE = 8.0
_NEWTON_STEPS = 4


def local_log_odds(layout: Layout, chance: Array, located: Array) -> Array:
    """By frontage: how much likelier than `chance` it looks. `located` counts the addresses found on each."""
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
    table -= np.average(table, axis=0, weights=chance)
    table = (table / (np.sqrt(np.average(table**2, axis=0, weights=chance)) + 0.1)).clip(-4, 4)
    weights, on_street = np.zeros(table.shape[1]), group_sum(front.street, located)
    for _ in range(_NEWTON_STEPS):
        share = chance * np.exp(table @ weights)
        share /= group_sum(front.street, share)
        apart = table - np.column_stack([group_sum(front.street, share * column) for column in table.T])
        curvature = (apart.T * share * on_street) @ apart + _RIDGE * np.eye(len(weights))
        weights += np.linalg.solve(curvature, located @ apart - _RIDGE * weights).clip(-0.4, 0.4)
    return np.asarray(table @ weights)
