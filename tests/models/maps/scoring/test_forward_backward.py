from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from cspc.models.maps.scoring.forward_backward import (
    ARRIVE,
    DECAY,
    DEPART,
    ENTER,
    JUMP,
    LEAVE,
    OUTSIDE,
    PLACE,
    SKIP,
    Band,
    forward_backward,
)

WIDTH, MOVES = 3, 2
GONE = "gone"


def random_band(rng, restarts):
    steps = len(restarts)
    return Band(
        states=np.array([rng.permutation(4)[:WIDTH] for _ in range(2)]),
        position=np.sort(rng.random((2, WIDTH)), axis=1),
        targets=rng.integers(-1, WIDTH, (2, MOVES, WIDTH)),
        restarts=np.array([restarts, [False] * steps]),
        live=np.ones((2, steps), bool),
        near=rng.normal(size=(2, steps, MOVES, WIDTH)),
        nodes=rng.normal(size=(2, steps, WIDTH, 6)),
        steps=rng.normal(size=(2, steps, 3)),
        placing=rng.random((2, steps, WIDTH)),
        skipping=rng.random((2, steps)),
    )


def options(band, h, t, state):
    """Each way on from a state, from None or from GONE: the next state, the one placed on, and the weight."""
    states, nodes, steps = band.states[h].tolist(), np.exp(band.nodes[h, t]), np.exp(band.steps[h, t])
    i = None if state in (None, GONE) else states.index(state)
    yield state, None, band.skipping[h, t] * (steps[OUTSIDE] if i is None else nodes[i, SKIP])
    if state == GONE:
        return
    if i is not None:
        yield GONE, None, band.skipping[h, t] * steps[OUTSIDE] * nodes[i, LEAVE]
    for j, target in enumerate(states):
        weight = nodes[j, ENTER]
        if state is not None:
            weight = steps[JUMP] + np.exp(band.near[h, t, :, i]) @ (band.targets[h, :, i] == j)
            weight += (
                (j > i)
                * nodes[i, DEPART]
                * nodes[j, ARRIVE]
                / steps[DECAY] ** (band.position[h, j] - band.position[h, i])
            )
        yield target, target, weight * nodes[j, PLACE] * band.placing[h, t, j]


def every_path(bands, h):
    paths = [(None, (), 1.0)]
    for band in bands:
        paths = [path for path in paths if path[0] in (None, GONE, *band.states[h].tolist())]
        for t, restart in enumerate(band.restarts[h]):
            paths = [
                (reached, (*places, place), weight * step)
                for state, places, weight in paths
                for reached, place, step in options(band, h, t, None if restart else state)
            ]
    return paths


@pytest.mark.parametrize(
    "restarts", [[[True]], [[True, False, True, False]], [[True, False], [False, True], [False]]]
)
def test_marginals_agree_with_listing_every_path(restarts):
    rng = np.random.default_rng(len(restarts))
    bands = [random_band(rng, own) for own in restarts]
    trellises = forward_backward(bands)
    for h in (0, 1):
        paths, visits = every_path(bands, h), defaultdict(float)
        total = sum(weight for *_, weight in paths)
        for _, places, weight in paths:
            for step, place in enumerate(places):
                visits[step, place] += weight / total
        found = [zip(t.band.states[h], row) for t in trellises for row in t.marginals()[h]]
        assert sum(t.log_partition[h] for t in trellises) == pytest.approx(np.log(total))
        for step, row in enumerate(found):
            for state, chance in row:
                assert chance == pytest.approx(visits[step, state])


@pytest.mark.parametrize(("index", "name"), list(enumerate(["near", "nodes", "steps"])))
def test_expectations_are_the_gradient_of_the_log_partition(index, name):
    rng = np.random.default_rng(index)
    band = random_band(rng, [True, False, False, True, False])
    nudge = 1e-6 * rng.normal(size=getattr(band, name).shape)
    (before,), (after,) = (
        forward_backward([replace(band, **{name: getattr(band, name) + d})]) for d in (0, nudge)
    )
    change = (after.log_partition - before.log_partition).sum()
    assert (before.expectations()[index] * nudge).sum() == pytest.approx(change, rel=1e-3)


def test_steps_that_are_only_padding_change_nothing():
    band = random_band(np.random.default_rng(0), [True, False, False, False])
    by_step = ("restarts", "live", "placing", "skipping", "near", "nodes", "steps")
    (short,) = forward_backward([replace(band, **{name: getattr(band, name)[:, :2] for name in by_step})])
    (padded,) = forward_backward([replace(band, live=np.tile([True, True, False, False], (2, 1)))])
    assert padded.log_partition == pytest.approx(short.log_partition)
    for found, expected in zip(padded.expectations(), short.expectations()):
        assert found[:, :2] == pytest.approx(expected) and not found[:, 2:].any()
