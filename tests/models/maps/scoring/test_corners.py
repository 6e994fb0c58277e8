import numpy as np
import pytest

from cspc.models.maps.scoring.corners import Corners, corner_counts

WITHIN = np.tile(np.arange(2, 50, 2), 20)


def learned(numbers, metres):
    return Corners.of(corner_counts(numbers, metres, np.ones(len(numbers))))


@pytest.mark.parametrize(("start", "unit"), [(0, 1.5), (25, 3.3), (8, 5)])
def test_the_unit_and_the_start_of_a_place_are_found(start, unit):
    corners, metres = learned(700 + WITHIN, start + unit * WITHIN), np.arange(280.0)
    for within in (10, 24, 40):
        assert metres[corners.fit(np.array(1200 + within), metres).argmax()] == pytest.approx(
            start + unit * within, abs=4
        )


def test_numbers_under_a_hundred_teach_nothing():
    assert learned(WITHIN, 3.0 * WITHIN).table == pytest.approx(Corners().table)
