import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cspc.models.maps.arrays import best_rival

ITEMS = st.lists(st.tuples(st.integers(0, 3), st.sampled_from([-2.5, -0.25, 0.25, 0.75, 3.0])), min_size=1)


@given(ITEMS, st.sampled_from([0, -5, 0.5]))
def test_the_best_rival_is_the_greatest_other_value_of_the_group(items, default):
    expected = [
        max((value for j, (other, value) in enumerate(items) if other == group and j != i), default=default)
        for i, (group, _) in enumerate(items)
    ]
    assert best_rival(*map(np.array, zip(*items)), default).tolist() == expected


def test_a_whole_default_does_not_round_the_rivals():
    assert best_rival(np.array([0, 0, 1]), np.array([0.9, 0.4, 0.5]), 0).tolist() == [0.4, 0.9, 0]
