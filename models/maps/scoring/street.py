"""Align one street's addresses with its buildings under every hypothesis, and weigh the results."""

from dataclasses import dataclass

import numpy as np

from cspc.models.maps.arrays import softmax
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring import gaps
from cspc.models.maps.scoring.clues import Tally
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE
from cspc.models.maps.scoring.runs import Run, Task, run_chains, weigh
from cspc.models.maps.scoring.steps import NEAR_CELLS, Steps
from cspc.models.maps.scoring.transitions import Transitions
from cspc.models.maps.town import Array

CANDIDATES = 10
TRUST = 0.7  # evidence is raised to this power, since the steps of a real street are not independent
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Alignment:
    """What the sweeps of one street found."""

    evidence: Array  # by hypothesis
    belief: Array
    states: Array  # by address: the likeliest states
    chances: Array  # and their posteriors
    previous: Array  # by address: the one before it in the likeliest scheme, or -1
    pairs: Array  # by address: the joint posterior of the previous one's candidates and its own
    hand: Array  # by address and candidate: 1 if surely passed on the left hand, -1 on the right
    use: Array  # by state: the chance that it holds a listed address
    spacing: Array  # steps taken, by class of step and kind of gap
    tally: Tally


def align_street(task: Task) -> Alignment:
    steps = Steps(task.stretch)
    model = Transitions(steps, steps.features(task.pace), task.weights, task.pace, task.spacing)
    runs = run_chains(task, model)
    evidence = TRUST * weigh(runs, model)
    belief = softmax((evidence + task.expectation).ravel()).reshape(3, 2, 2).astype(np.float32)
    return _combine(
        task, model, [run for run in runs if belief[run.scheme].sum() > _NEGLIGIBLE], evidence, belief
    )


def _combine(task: Task, model: Transitions, runs: list[Run], evidence: Array, belief: Array) -> Alignment:
    stretch = task.stretch
    count, size = len(stretch.book), len(stretch.front)
    posterior, leaning, strays = np.zeros((3, count, size), dtype=np.float32)
    stays, spacing, tally = np.zeros(size), np.zeros((NEAR_CELLS, gaps.KINDS)), Tally()
    for run in runs:
        weight, swept = run.mirrored(belief[run.scheme])[..., None], run.sweep
        in_chain = (np.maximum(swept.forward * swept.backward - swept.strayed, 0) * weight)[..., :size]
        posterior[run.members] += in_chain.sum(axis=(1, 2))
        leaning[run.members] += (in_chain[:, 0] - in_chain[:, 1]).sum(axis=1)
        strays[run.members] += (swept.strayed * weight).sum(axis=(1, 2))[:, :size]
        tally += task.clues.tally(stretch, run.members, run.scheme, in_chain)
        if run.scheme != CONSECUTIVE:
            stays += _tally_steps(model, run, weight, spacing)
    use = np.clip(posterior.sum(axis=0) - stays, 0, 1)
    leaning /= posterior + 1e-9
    vacancy = np.exp(-np.minimum(model.steps.metres / 40, 20)) * stretch.chance * (1.02 - use)
    posterior += strays @ (vacancy / vacancy.sum(axis=1, keepdims=True)).astype(np.float32)
    pinned = np.flatnonzero(stretch.pinned != UNKNOWN)
    posterior[pinned] = np.arange(size) == stretch.pinned[pinned, None]
    states = np.argsort(-posterior, axis=1, kind="stable")[:, :CANDIDATES]
    chances, hand = (np.take_along_axis(table, states, axis=1) for table in (posterior, leaning))
    previous, pairs = _pairs(runs, belief, states)
    return Alignment(evidence, belief, states, chances, previous, pairs, hand, use, spacing, tally)


def _tally_steps(model: Transitions, run: Run, weight: Array, spacing: Array) -> Array:
    """Add the run's near steps to `spacing`, and return how often it stays on each building."""
    stays = np.zeros(model.steps.size)
    for kind, flow in run.flows(weight).items():
        near = np.take_along_axis(flow[:, : len(stays)], model.steps.target, axis=2)
        spacing[:, kind] += np.bincount(model.cells.ravel(), near.ravel(), NEAR_CELLS)
        stays += near[..., 0].sum(axis=0)
    return stays


def _pairs(runs: list[Run], belief: Array, states: Array) -> tuple[Array, Array]:
    count, width = states.shape
    previous, pairs = np.full(count, -1), np.zeros((count, width, width), dtype=np.float32)
    for run in runs:
        if run.scheme != belief.sum(axis=(1, 2)).argmax():
            continue
        previous[run.members[1:]] = run.members[:-1]
        own = states[run.members]
        weight = run.mirrored(belief[run.scheme])[..., None]
        leaving = np.take_along_axis(run.sweep.forward, own[:, None, None], axis=3)[:-1] * weight
        arriving = np.take_along_axis(run.sweep.arriving, own[:, None, None], axis=3)[1:]
        joint = leaving.transpose(0, 1, 3, 2) @ arriving
        for kind in np.unique(run.kinds):
            which = np.flatnonzero(run.kinds == kind)
            step = run.chain.matrices[which[0]][:, own[which, :, None], own[which + 1, None, :]]
            pairs[run.members[which + 1]] = (joint[which] * step.transpose(1, 0, 2, 3)).sum(axis=1)
    return previous, pairs
