from dataclasses import replace

import numpy as np
import pytest
import shapely

from cspc.models.maps.layout.frontages import derive_layout
from cspc.models.maps.scoring.adaptation import odds_by_located, odds_by_lookalikes, odds_by_placed
from tests.models.maps.support import straight_town


@pytest.mark.parametrize("large_are_located", [True, False])
def test_buildings_like_the_located_ones_gain(large_are_located):
    town = straight_town(60)
    large = np.arange(120) % 2 == 0
    layout = derive_layout(replace(town, footprints=shapely.buffer(town.footprints, np.where(large, 2, -1))))
    alike = large[layout.frontages.building] == large_are_located
    located = alike & (layout.frontages.building % 3 == 0)
    odds = odds_by_located(layout, np.full(120, 0.5), located.astype(float))
    assert odds[alike & ~located].min() > odds[~alike].max() + 1


STREET, CHANCE = np.repeat(np.arange(20), 30), np.full(600, 0.5)
LARGE = np.arange(600) % 2 == 0
TRAITS = np.column_stack([LARGE, np.random.default_rng(0).normal(size=600)])


@pytest.mark.parametrize("listed", [0.95, 0.4])
def test_buildings_like_the_occupied_ones_gain(listed):
    odds = odds_by_placed(STREET, CHANCE, TRAITS, listed * LARGE)
    assert odds[LARGE].min() > odds[~LARGE].max() + 1


def test_a_street_with_a_short_list_says_nothing_against_its_kind_of_building():
    large = STREET % 2 == 0
    odds = odds_by_placed(STREET, CHANCE, large[:, None], np.where(large, 0.1, 0.45))
    assert np.abs(odds).max() < 0.05


def test_only_lookalikes_on_other_streets_count():
    looks = np.column_stack([10.0 * LARGE, np.random.default_rng(0).normal(0, 0.1, 600)])
    odds = odds_by_lookalikes(STREET, looks, CHANCE, LARGE.astype(float))
    assert odds[LARGE].min() > 1 > -1 > odds[~LARGE].max()
    assert not odds_by_lookalikes(0 * STREET, looks, CHANCE, LARGE.astype(float)).any()
