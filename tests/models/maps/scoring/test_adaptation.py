from dataclasses import replace

import numpy as np
import pytest
import shapely

from cspc.models.maps.layout.frontages import derive_layout
from cspc.models.maps.scoring.adaptation import local_log_odds
from tests.models.maps.support import straight_town


@pytest.mark.parametrize("large_are_located", [True, False])
def test_buildings_like_the_located_ones_gain(large_are_located):
    town = straight_town(60)
    large = np.arange(120) % 2 == 0
    layout = derive_layout(replace(town, footprints=shapely.buffer(town.footprints, np.where(large, 2, -1))))
    alike = large[layout.frontages.building] == large_are_located
    located = alike & (layout.frontages.building % 3 == 0)
    odds = local_log_odds(layout, np.full(120, 0.5), located.astype(float))
    assert odds[alike & ~located].min() > odds[~alike].max() + 1
