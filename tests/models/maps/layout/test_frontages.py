from dataclasses import replace

import numpy as np
import pytest
import shapely

from cspc.models.maps.layout.axis import find_axis
from cspc.models.maps.layout.frontages import derive_layout
from tests.models.maps.support import street, town_of


@pytest.mark.parametrize(
    "pieces",
    [
        pytest.param(
            [[(400, 0), (250, 0)], [(0, 0), (100, 0)], [(100, 0), (180, 0)]], id="pieces with a gap"
        ),
        pytest.param([[(0, 8), (400, 8)], [(400, -8), (0, -8)]], id="two carriageways"),
        pytest.param([[(0, 0), (400, 0)], [(200, 0), (200, 70)]], id="a branch"),
    ],
)
def test_sides_and_order_follow_the_street_as_a_whole(pieces):
    centres = [(x, y) for x in (30, 130, 280, 370) for y in (22, -22)]
    front = derive_layout(town_of(centres, street("High St", *pieces))).frontages
    assert front.building[front.side > 0].tolist() == [0, 2, 4, 6]
    assert front.building[front.side < 0].tolist() == [1, 3, 5, 7]


def test_the_axis_of_a_ring_goes_most_of_the_way_round():
    ring = street("Ring", [(0, 0), (200, 0), (200, 200), (0, 200), (0, 0)])
    assert find_axis(ring).along[-1] > 700


def test_a_side_street_ends_a_block_on_its_own_side_only():
    town = town_of(
        [(80, 15), (125, 15), (80, -15), (125, -15)],
        street("High St", [(0, 0), (200, 0)]),
        street("Side St", [(100, 0), (100, 150)]),
    )
    front = derive_layout(town).frontages
    high = front[front.street == 0]
    assert high.block[np.argsort(high.building)].tolist() == [0, 1, 0, 0]
    assert {0, 1} <= set(front.building[front.street == 1])


def test_the_kerb_leads_in_and_out_of_a_branch():
    walk = [(50, 15), (185, 50), (185, 90), (215, 90), (215, 50), (350, 15)]
    front = derive_layout(
        town_of(walk, street("High St", [(0, 0), (400, 0)], [(200, 0), (200, 100)]))
    ).frontages
    order = front.building[np.argsort(front.lap)]
    assert np.roll(order, -order.argmin()).tolist() == list(range(6))


def test_a_building_behind_another_is_out_of_sight():
    layout = derive_layout(town_of([(50, 15), (50, 40)], street("High St", [(0, 0), (100, 0)])))
    assert dict(zip(layout.frontages.building, layout.sight[:, 0])) == {0: 0, 1: 1}


def test_the_layout_around_a_street_keeps_its_buildings_with_their_other_streets():
    streets = [
        street(name, [(x, y), (x + 100, y)]) for name, x, y in (("A", 0, 0), ("B", 0, 50), ("C", 900, 0))
    ]
    layout = derive_layout(town_of([(950, 20), (50, 20), (50, 90)], *streets))
    around = layout.around(np.array([1]))
    assert sorted(zip(around.frontages.street, around.frontages.building)) == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert around.sight.tolist() == layout.sight[layout.frontages.street < 2].tolist()


def test_a_long_building_fronts_the_street_at_its_end():
    lanes = [street(f"Lane {i}", [(290, 30 + 8 * i), (310, 30 + 8 * i)]) for i in range(6)]
    town = town_of([(0, 0)], street("High St", [(0, -100), (0, 100)]), *lanes)
    front = derive_layout(replace(town, footprints=np.array([shapely.box(10, -10, 590, 10)]))).frontages
    assert 0 in front.street
