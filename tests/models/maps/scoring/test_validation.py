import numpy as np
import pytest

from cspc.models.maps.findings import accuracy
from cspc.models.maps.scoring.validation import Validation
from tests.models.maps.support import problem_of, solved, straight_town

HOUSES = 30
ADDRESSES = [(0, number) for number in range(1, 2 * HOUSES + 1)]
TRUTH = [house + side for house in range(HOUSES) for side in (0, HOUSES)]
CHANCES = np.array([[0.95, 0.04, 0], [0.3, 0.4, 0.2]])


def outcome(right, by_interpolation, count=100):
    return Validation(np.full(count, 0.95), np.arange(count) < right, np.arange(count) < by_interpolation)


def solved_with(known):
    return solved(problem_of(straight_town(HOUSES), ADDRESSES, {ADDRESSES[a]: TRUTH[a] for a in known}))


def test_the_accuracy_on_hidden_addresses_is_reported():
    finding = solved_with([a for a in range(2 * HOUSES) if a % 5 < 2]).findings[-1]
    assert finding.startswith("accuracy here: 100% of 24 known addresses were right when hidden")


def test_with_few_known_addresses_it_says_so():
    assert "not measured" in solved_with([0, 5, 9]).findings[-1]


def test_hidden_addresses_are_truly_hidden():
    shuffled = np.random.default_rng(0).permutation(2 * HOUSES).tolist()
    result = solved(problem_of(straight_town(HOUSES), ADDRESSES, dict(zip(ADDRESSES[:45], shuffled))))
    assert not any(
        f.startswith("accuracy here: ") and int(f.split()[2].strip("%")) > 30 for f in result.findings
    )
    assert any("when hidden" in finding for finding in result.findings)


def test_confidence_follows_what_was_measured():
    good, untested, poor = (
        v.calibrated(CHANCES) for v in (outcome(98, 0), Validation.empty(), outcome(50, 0))
    )
    assert good[0, 0] > untested[0, 0] > 0.8 > poor[0, 0]
    assert untested[0, 0] < CHANCES[0, 0]
    for chances in (good, untested, poor):
        assert (chances.argmax(axis=1).tolist(), chances[0, 2]) == ([0, 1], 0)
        assert chances.sum(axis=1).max() <= 1


def test_with_no_test_doubt_about_the_rest_of_the_place_lowers_every_confidence():
    settled, unsettled = (np.array([[0.99, 0.01]] + 99 * [[rest, 0.01]]) for rest in (0.95, 0.1))
    assert 0.97 < Validation.empty().calibrated(settled)[0, 0] < 0.98
    assert Validation.empty().calibrated(unsettled)[0, 0] < 0.9
    assert outcome(95, 0).calibrated(unsettled)[0, 0] == outcome(95, 0).calibrated(settled)[0, 0]


@pytest.mark.parametrize(
    ("right", "by_interpolation", "chosen"), [(60, 30, False), (30, 32, False), (30, 60, True)]
)
def test_interpolation_is_chosen_only_if_it_is_clearly_better(right, by_interpolation, chosen):
    assert any(line.startswith("method") for line in accuracy(outcome(right, by_interpolation))) == chosen


def test_interpolation_places_the_addresses_once_it_is_chosen(monkeypatch):
    monkeypatch.setattr("cspc.models.maps.identify.validate", lambda *_: outcome(10, 60))
    result = solved_with([0, 1, 58, 59])
    assert result.placed.tolist() == TRUTH
    assert 0.6 <= result.candidates[30][TRUTH[30]] <= 1
