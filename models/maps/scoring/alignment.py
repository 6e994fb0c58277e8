"""Run forward-backward on streets. Small ones go together, since NumPy's overhead would dwarf their work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cspc.models.maps.arrays import top
from cspc.models.maps.scoring.crf import ONE_BAND, StreetField
from cspc.models.maps.scoring.forward_backward import forward_backward
from cspc.models.maps.scoring.hypotheses import HYPOTHESES
from cspc.models.maps.scoring.network import Network
from cspc.models.maps.scoring.potentials import Inputs
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.scoring.strides import Strides, stride_counts
from cspc.models.maps.town import Array

CANDIDATES = 10
_MOVE_COST = 12  # steps that take as long as the moves of a state do
_OVERHEAD = 4000  # of one more batch, in pairs of a step and a state


class Task(NamedTuple):
    street: StreetData
    hypotheses: Array


@dataclass(frozen=True)
class Alignment:
    """Arrays by hypothesis, and then by address and candidate. They are blank for hypotheses not tried."""

    evidence: Array  # the logarithm of the total weight
    states: Array
    chances: Array
    strides: Array  # by hypothesis: the counts of a `Strides`


def batches(tasks: Sequence[Task], size: int = 2 * ONE_BAND) -> list[list[int]]:
    """The tasks' indices, in groups of like shape with about `size` pairs. A banded street goes alone."""
    shapes = [(len(task.hypotheses), len(task.street.book), len(task.street.front)) for task in tasks]
    groups: list[list[int]] = []
    rows = steps = width = used = 0
    for index in sorted(range(len(tasks)), key=lambda i: (int(2.5 * np.log(shapes[i][2])), shapes[i][1])):
        own_rows, own_steps, own_width = shapes[index]
        own = own_rows * (own_steps + _MOVE_COST) * own_width
        rows, steps, width, used = rows + own_rows, max(steps, own_steps), max(width, own_width), used + own
        whole = rows * (steps + _MOVE_COST) * width
        if not groups or steps * width > ONE_BAND or whole > min(size, 1.25 * used + _OVERHEAD):
            groups.append([])
            rows, steps, width, used = own_rows, own_steps, own_width, own
        groups[-1].append(index)
    return groups


def align(
    networks: Mapping[str, Network], batch: Sequence[Task], count_strides: bool = True
) -> list[Alignment]:
    fields = [StreetField(*task) for task in batch]
    inputs = list(map(Inputs.merged, zip(*(field.inputs(networks) for field in fields), strict=True)))
    trellises = forward_backward([own.weighted(networks) for own in inputs])
    kernels = [own.kernel_totals(t.near_use()) for own, t in zip(inputs, trellises) if count_strides]
    totals = np.sum([trellis.log_partition for trellis in trellises], axis=0)
    leaders = [top(t.marginals(), t.band.states[:, None], CANDIDATES) for t in trellises]
    all_chances, all_states = (np.concatenate(parts, axis=1) for parts in zip(*leaders))
    found, rows = [], slice(0)
    for (street, hypotheses), field in zip(batch, fields):
        rows, steps = slice(rows.stop, rows.stop + len(hypotheses)), len(street.book)
        evidence, shape = np.full(len(HYPOTHESES), -np.inf), (len(HYPOTHESES), steps, CANDIDATES)
        states, chances = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
        where = hypotheses[:, None], field.chains.addresses
        evidence[hypotheses] = totals[rows]
        chances[where], states[where] = all_chances[rows, :steps], all_states[rows, :steps]
        strides = np.zeros((len(HYPOTHESES), *Strides().counts.shape), np.float32)
        if kernels:
            strides[hypotheses] = stride_counts(
                field.gap_kinds, np.hstack([own[rows] for own in kernels])[:, :steps]
            )
        found.append(Alignment(evidence, states, chances, strides))
    return found
