import numpy as np
import pytest

from cspc.models.maps.scoring.strides import FAMILY, Strides, gap_kinds, radial
from tests.models.maps.support import problem_of, solved, straight_town


def kinds_of(*numbers):
    numbers = np.array([numbers])
    strides = np.diff(numbers, prepend=numbers[:, :1]) // 2
    return gap_kinds(numbers, strides, np.zeros(numbers.shape, bool), np.arange(numbers.size)[None] == 0)[0]


def test_a_new_hundred_is_a_kind_of_its_own_only_after_a_jump():
    _, next_number, over_the_hundred, wide, new_block = kinds_of(197, 199, 201, 251, 301)
    assert next_number == over_the_hundred
    assert len({next_number, wide, new_block}) == 3


def test_nothing_is_preferred_before_a_round():
    assert not Strides().odds().any()


def test_a_round_counts_how_far_each_kind_of_gap_goes():
    houses = [house for house in range(60) if house % 4 != 2]
    addresses = [(0, 2 * house + 1) for house in houses]
    known = dict(zip(addresses[::4], houses[::4]))
    strides = solved(problem_of(straight_town(60), addresses, known)).inference.strides
    _, narrow, wide = kinds_of(1, 3, 7)
    assert strides.counts[[narrow, wide], -1] == pytest.approx([29, 15], abs=0.5)
    one, two = (strides.odds()[:, FAMILY:] @ radial(np.array([length])) for length in (1.0, 2.0))
    assert one[narrow] > one[wide] and two[wide] > two[narrow]
