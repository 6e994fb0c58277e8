"""The frontage prior after a round: with what other streets have claimed, and what the place has shown.

What a street itself made of a frontage is left out, or the next round would hear its own echo.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from cspc.models.maps.arrays import best_rival, group_sum, logit, squash
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring.adaptation import odds_by_lookalikes, odds_by_placed
from cspc.models.maps.scoring.network import Features, Network
from cspc.models.maps.scoring.prior import Prior
from cspc.models.maps.town import Array

_NEARBY = 400.0  # metres at which two buildings count as less alike


def revised(prior: Prior, layout: Layout, placed: Array, network: Network) -> Prior:
    """`placed` is by frontage: how many addresses the last round expects on it."""
    chance, own = prior.chance.copy(), prior.possible
    change = network(revision_features(prior, layout, placed))[:, 0]
    chance[own] = expit(logit(chance[own]) + change).clip(1e-4, 0.995)
    return replace(prior, chance=chance, load=prior.load * chance / prior.chance)


def revision_features(prior: Prior, layout: Layout, placed: Array) -> Features:
    """By possible frontage."""
    front, chance = layout.frontages[prior.possible], prior.chance[prior.possible]
    occupied = placed[prior.possible].clip(max=1)
    listed = (group_sum(front.street, occupied) / group_sum(front.street, chance)).clip(max=1)
    expected = chance * listed
    size, slenderness, attached = (
        layout.footprints.traits[name][front.building]
        for name in ("size in place", "slenderness", "attached houses")
    )
    looks = np.column_stack(
        [
            3 * size,
            8 * slenderness,
            attached,
            0.7 * logit(chance),
            2 * np.log(3 + front.setback),
            2 * np.log1p(front.width),
            front.centre / _NEARBY,
        ]
    )
    rivalled = {"occupied": occupied, "expected": expected, "chance": chance}
    rivals = {name: group_sum(front.building, own) - own for name, own in rivalled.items()}
    return {
        "chance": logit(chance),
        "size": size,
        "width": np.log1p(front.width),
        "share listed": listed,
        "odds by placed": squash(odds_by_placed(front.street, chance, prior.traits, occupied), 0.5),
        "odds by lookalikes": odds_by_lookalikes(front.street, looks, expected, occupied),
        **{f"rivals {name}": own for name, own in rivals.items()},
        **{
            f"best rival {name}": best_rival(front.building, logit(own, 0.01), -5)
            for name, own in rivalled.items()
        },
        "rivals beyond expected": rivals["occupied"] - rivals["expected"],
        "news from rival": best_rival(front.building, logit(occupied, 0.01) - logit(expected, 0.01), -3),
    }
