import numpy as np
import pytest

from cspc.models.maps.scoring.calibration import outcomes, with_best
from cspc.models.maps.scoring.candidates import Candidates


@pytest.mark.parametrize(
    ("chances", "wanted", "expected"),
    [
        ([0.1, 0.8, 0], 0.6, [0.2, 0.6, 0]),
        ([0.5, 0.5, 0], 0.7, [0.7, 0.3, 0]),
        ([0.5, 0.4, 0.1], 0.3, [0.3, 0.2997, 0.14]),
        ([0, 0, 0], 0.3, [0, 0, 0]),
    ],
)
def test_the_best_gets_its_chance_and_stays_the_best(chances, wanted, expected):
    assert with_best(np.array([chances], float), np.array([wanted]))[0] == pytest.approx(expected)


def test_an_answer_that_the_first_round_doubted_is_less_sure(example):
    agreed, doubted = Candidates(example.inference), Candidates(example.inference)
    doubted.at_first = agreed.at_first / 4
    sure, less = (outcomes(own).chances for own in (agreed, doubted))
    assert sure.sum(axis=1).max() <= 1 + 1e-6
    assert less.max(axis=1).mean() < sure.max(axis=1).mean() - 0.05
