import numpy as np
import pytest

from cspc.models.maps.scoring.calibration import outcomes, with_best
from cspc.models.maps.scoring.candidates import Candidates
from cspc.models.maps.scoring.reranker import rerank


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
    assert (less.max(axis=1) < sure.max(axis=1)).all()


def test_an_answer_among_doubtful_neighbours_is_less_sure(example, monkeypatch):
    steady, doubtful = Candidates(example.inference), Candidates(example.inference)
    monkeypatch.setattr("cspc.models.maps.scoring.calibration.rerank", lambda _: rerank(steady))
    address = int(np.flatnonzero((steady.previous >= 0) & (steady.following >= 0))[0])
    doubtful.chances = steady.chances.copy()
    doubtful.chances[[steady.previous[address], steady.following[address]]] /= 4
    sure, less = (outcomes(own).chances[address].max() for own in (steady, doubtful))
    assert 1 - less > 1.5 * (1 - sure)


def test_a_mean_along_a_chain_stops_at_its_end_or_after_a_few(example):
    following = np.array([1, 2, 3, 4, 5, 6, -1, -1])
    means = Candidates(example.inference).mean_along(following, np.array([0, 1, 2, 3, 4, 5, 6, 40]))
    assert means.tolist() == [2, 3, 4, 4.5, 5, 5.5, 6, 40]
