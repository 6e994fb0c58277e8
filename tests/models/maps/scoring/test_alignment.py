import numpy as np
import pytest

from cspc.models.maps.scoring.alignment import Task, align, batches
from cspc.models.maps.scoring.evidence import excess, faults
from cspc.models.maps.scoring.hypotheses import HYPOTHESES, SCHEME, SCHEMES
from cspc.models.maps.scoring.network import shipped_weights
from tests.models.maps.support import problem_of, solved, straight_town


def test_streets_come_out_the_same_together_as_alone(example):
    networks = shipped_weights().field(later=True)
    tasks = [
        Task(street, HYPOTHESES[index % 3 :: 3]) for index, street in enumerate(example.inference.streets)
    ]
    for task, together in zip(tasks, align(networks, tasks), strict=True):
        (alone,) = align(networks, [task])
        assert together.evidence == pytest.approx(alone.evidence, abs=1e-2)
        assert together.chances == pytest.approx(alone.chances, abs=1e-3)
        assert together.strides == pytest.approx(alone.strides, abs=2e-2)


def test_every_street_is_in_one_batch(example):
    tasks = [Task(street, HYPOTHESES[:1]) for street in example.inference.streets]
    groups = batches(tasks)
    assert sorted(index for group in groups for index in group) == list(range(len(tasks)))
    assert len(groups) < len(tasks) == len(batches(tasks, size=1))


@pytest.mark.parametrize(
    ("scheme", "homes"),
    [
        ("odd-even", [house + side for house in range(8) for side in (0, 8)]),
        ("horseshoe", [*range(8), *range(15, 7, -1)]),
    ],
)
def test_located_addresses_refute_the_hypotheses_that_they_offend(scheme, homes):
    problem = problem_of(straight_town(), [(0, number) for number in range(1, 17)])
    (street,) = solved(problem).inference.streets
    found = excess(faults(street, np.argsort(street.front.building)[homes]))
    assert SCHEMES[SCHEME[found.argmin()]] == scheme
    assert np.sort(found)[1] > 1
