"""Set up and sweep the chains of one street, under each scheme that is still open."""

from dataclasses import dataclass, replace

import numpy as np

from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring import gaps
from cspc.models.maps.scoring.clues import Clues
from cspc.models.maps.scoring.hypotheses import HORSESHOE, ODD_EVEN, chains
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.steps import Pace
from cspc.models.maps.scoring.stretch import Stretch
from cspc.models.maps.scoring.sweep import Chain, Sweep, sweep
from cspc.models.maps.scoring.transitions import BEFORE, Transitions
from cspc.models.maps.town import Array

_STRAY = 0.01
_GIVEN_BUILDING = 0.02  # the chance that a stray address is on one building in particular
_RULED_OUT = -1e4


@dataclass(frozen=True)
class Task:
    """One street, and what the rest of the place says about it."""

    stretch: Stretch
    weights: Weights
    pace: Pace
    spacing: Array
    clues: Clues
    expectation: Array  # the logarithm of each hypothesis' prior
    schemes: tuple[int, ...]  # those still worth sweeping


@dataclass(frozen=True)
class Run:
    """One chain of addresses, swept."""

    scheme: int
    even: bool
    members: Array
    kinds: Array
    chain: Chain
    sweep: Sweep

    def mirrored(self, table: Array) -> Array:
        """Even numbers take the other hand and the other side."""
        return table[::-1, ::-1] if self.even else table

    def flows(self, weight: Array) -> dict[int, Array]:
        """For each kind of gap, by hand: how often the chain is expected to go from state to state."""
        size = self.chain.fit.shape[-1]
        leaving = (self.sweep.forward[:-1] * weight).transpose(1, 0, 2, 3)
        arriving = self.sweep.arriving[1:].transpose(1, 0, 2, 3)
        flows = {}
        for kind in np.unique(self.kinds).tolist():
            which = np.flatnonzero(self.kinds == kind)
            flows[kind] = leaving[:, which].reshape(2, -1, size).swapaxes(1, 2) @ arriving[:, which].reshape(
                2, -1, size
            )
            flows[kind] *= self.chain.matrices[which[0]]
        return flows


def run_chains(task: Task, model: Transitions) -> list[Run]:
    stretch, runs = task.stretch, []
    for scheme in task.schemes:
        for even, members in enumerate(chains(stretch.book, scheme)):
            if not len(members):
                continue
            book = stretch.book[members]
            kinds, fit = gaps.gap_kinds(book, scheme), model.fit(scheme, book)
            fit[..., :BEFORE] *= task.clues.fit(stretch.front, book, scheme)
            stray = _STRAY * model.gap_chance[min(scheme, HORSESHOE), kinds] / gaps.BREADTH[kinds]
            matrices = [model.matrix(scheme, kind) for kind in kinds.tolist()]
            chain = Chain(model.start(scheme, book), model.end(scheme), matrices, fit, stray)
            chain = pin(chain, stretch.pinned[members])
            runs.append(Run(scheme, bool(even), members, kinds, chain, sweep(chain)))
    return runs


def pin(chain: Chain, states: Array) -> Chain:
    """The chain with some addresses held to known states."""
    fit, known = chain.fit.copy(), np.flatnonzero(states != UNKNOWN)
    fit[known, ..., :BEFORE] *= (np.arange(fit.shape[-1] - 2) == states[known, None])[:, None, None]
    fit[known, ..., BEFORE:] *= _GIVEN_BUILDING
    return replace(
        chain, fit=fit, stray=chain.stray * np.where(states[1:] >= 0, np.float32(_GIVEN_BUILDING), 1)
    )


def weigh(runs: list[Run], model: Transitions) -> Array:
    """The logarithm of the evidence for each hypothesis."""
    evidence = np.full((3, 2, 2), _RULED_OUT)
    evidence[[run.scheme for run in runs]] = 0
    for run in runs:
        evidence[run.scheme] += run.mirrored(run.sweep.evidence)
    sides = [run for run in runs if run.scheme == ODD_EVEN]
    if len(sides) == 1:
        evidence[ODD_EVEN] += np.log(model.empty()[:: 1 if sides[0].even else -1])
    return evidence
