"""Tune the step and role networks so that whole streets come out right.

Fitted step by step, the model is free to linger on a few attractive buildings. Here the true walk must beat
every other walk: the gradient is what the free sweep expects, less what a sweep held to the truth does.
"""

from dataclasses import dataclass, replace

import numpy as np

from cspc.models.maps.arrays import softmax
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring import gaps
from cspc.models.maps.scoring import transitions as role
from cspc.models.maps.scoring.hypotheses import HORSESHOE, ODD_EVEN
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.rounds import Survey
from cspc.models.maps.scoring.runs import Run, Task, pin, run_chains, weigh
from cspc.models.maps.scoring.steps import Steps
from cspc.models.maps.scoring.stretch import ELSEWHERE
from cspc.models.maps.scoring.sweep import sweep
from cspc.models.maps.scoring.transitions import BEFORE, Transitions
from cspc.models.maps.town import Array
from maps_fitting.cases import Case, Place
from maps_fitting.steps import true_states
from maps_fitting.training import Trainer, draw

_LONGEST = 450  # states; longer streets cost much and teach little more
_BATCH = 200  # addresses


@dataclass(frozen=True)
class Lesson:
    task: Task
    truth: Array
    off_map: Array


def lessons(place: Place, case: Case, weights: Weights) -> list[Lesson]:
    """The tasks of the first round and of the second, as a real run meets them."""
    survey = Survey(place.layout, case.book, weights, Overrides())
    first = survey.tasks()
    survey.sweep()
    survey.learn()
    found = []
    for task, later in zip(first, survey.tasks()):
        stretch, truth = task.stretch, true_states(task.stretch, case)
        truth[(truth < 0) & np.array([bool(true) for true in case.truth[stretch.addresses]])] = ELSEWHERE
        truth[stretch.pinned != UNKNOWN] = UNKNOWN
        off_map = case.off_map[stretch.addresses]
        if len(stretch.front) <= _LONGEST and ((truth >= 0) | off_map).mean() > 0.6:
            # Both schemes always compete, or nothing would hold the rarer one's scores down.
            found += [
                Lesson(replace(each, schemes=(ODD_EVEN, HORSESHOE)), truth, off_map)
                for each in (task, later, later)
            ]
    return found


def tune_chains(cases: list[list[Lesson]], weights: Weights, steps: int, rate: float = 3e-3) -> Weights:
    pool = [lesson for case in cases for lesson in case]
    queue = iter(draw([len(case) for case in cases], steps, _BATCH, power=0.3).ravel())
    trainers = {name: Trainer(weights[name], steps, rate) for name in ("step", "role")}
    weights = weights | {name: trainer.network.arrays for name, trainer in trainers.items()}
    for _ in range(steps):
        batch, seen = [], 0
        while seen < _BATCH:
            lesson = pool[next(queue)]
            batch.append(_slopes(lesson, weights))
            seen += len(lesson.truth)
        for trainer, parts in zip(trainers.values(), zip(*batch)):
            features, slope = map(np.concatenate, zip(*parts))
            trainer.descend(trainer.network.layers(features), slope / seen)
    return weights


def _slopes(lesson: Lesson, weights: Weights) -> list[tuple[Array, Array]]:
    """For each network, its rows of features that matter and the gradient at them."""
    task, steps = lesson.task, Steps(lesson.task.stretch)
    features = steps.features(task.pace)
    model = Transitions(steps, features, weights, task.pace, task.spacing)
    free = run_chains(task, model)
    held = [_held(run, lesson) for run in free]
    near = np.zeros((2, gaps.KINDS, *steps.target.shape), dtype=np.float32)
    roles = np.zeros((2, role.ROLES, 2, steps.size), dtype=np.float32)
    for sign, runs in ((1, free), (-1, held)):
        belief = softmax((weigh(runs, model) + task.expectation).ravel()).reshape(3, 2, 2).astype(np.float32)
        for run in runs:
            if belief[run.scheme].sum() > 1e-3:
                weight = sign * run.mirrored(belief[run.scheme])[..., None]
                _count(model, run, weight, near[run.scheme], roles[run.scheme])
    return [_telling(features, near), _telling(features[:, :, 0], roles)]


def _held(run: Run, lesson: Lesson) -> Run:
    chain = pin(run.chain, lesson.truth[run.members])
    chain.fit[lesson.off_map[run.members], ..., :BEFORE] = 0
    return replace(run, sweep=sweep(chain))


def _count(model: Transitions, run: Run, weight: Array, near: Array, roles: Array) -> None:
    book, states = model.steps.stretch.book[run.members], np.arange(model.steps.size)
    for kind, flow in run.flows(weight).items():
        flow = flow[:, :BEFORE, :BEFORE]
        near[kind] += np.take_along_axis(flow, model.steps.target, axis=2)
        np.put_along_axis(flow, model.steps.target, 0, axis=2)
        roles[role.LEAPS] += flow.sum(axis=2)
        roles[role.LANDS] += flow.sum(axis=1)
    visits = (run.sweep.forward * run.sweep.backward * weight)[..., :BEFORE]
    placed = visits - (run.sweep.strayed * weight)[..., :BEFORE]
    own_side = model.on_side.argmax(axis=0)
    roles[role.OPENS + gaps.opening_kind(book)] += visits[0].sum(axis=1)
    roles[role.CLOSES] += visits[-1][:, own_side, states]
    roles[role.CLOSES + 1] += visits[-1][:, 1 - own_side, states]
    np.add.at(roles, role.HOLDS + gaps.address_kinds(book), placed.sum(axis=2))
    if run.scheme == ODD_EVEN:
        roles[role.WRONG_SIDE] += placed.sum(axis=0)[:, 1 - own_side, states]


def _telling(features: Array, slope: Array) -> tuple[Array, Array]:
    slope = slope.reshape(slope.shape[0] * slope.shape[1], -1)
    rows = np.abs(slope).max(axis=0) > 2e-3
    return features.reshape(-1, features.shape[-1])[rows], slope[:, rows].T.clip(-3, 3)
