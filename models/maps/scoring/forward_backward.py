"""The forward-backward algorithm (Baum and Welch) for a street's addresses, under several hypotheses at once.

A step takes the next address. The state is the frontage that the last placed address went to, or *outside*:
the chain has yet to enter the map, or has left it. An address outside weighs the same at either end, or the
map would be pushed to one end of a long list. No step is scored for every pair of states, so its cost is
linear in their number:

- a *near* move goes to one of a few targets, each with its own weight;
- a *far* move goes to any later state, with a weight that decays with the distance;
- a *jump* goes to any state at all;
- a *skip* places the address on no frontage, because it is out of order or not mapped, and keeps the state.

A long street is cut into bands of steps, each over only the states that its addresses can plausibly take.
"""

from dataclasses import dataclass, field

import numpy as np

from cspc.models.maps.town import Array

PLACE, ENTER, LEAVE, DEPART, ARRIVE, SKIP = range(6)  # the last axis of `Band.nodes`
JUMP, OUTSIDE, DECAY = range(3)  # and of `Band.steps`

_LOG_RANGE = -40, 20


@dataclass(frozen=True)
class Band:
    """Logarithms of weights, by hypothesis and step. States are in the order of their positions."""

    states: Array  # by hypothesis and state: an index that is the same in every band
    position: Array  # by hypothesis and state; a far move loses `DECAY` times the difference
    targets: Array  # by hypothesis, near move and state: a state of this band, or -1
    restarts: Array  # by hypothesis and step: whether a new chain of addresses begins
    live: Array  # by hypothesis and step: whether it has an address, and is not mere padding
    placing: Array  # by hypothesis, step and state: the likelihood (not its logarithm) of what was observed
    skipping: Array  # by hypothesis and step: the same, if the address is on none of the states
    near: Array = field(default_factory=lambda: np.zeros(0))  # by hypothesis, step, near move and state
    nodes: Array = field(default_factory=lambda: np.zeros(0))  # by hypothesis, step and state
    steps: Array = field(default_factory=lambda: np.zeros(0))  # by hypothesis and step


class Trellis:
    """The messages of one band. They are scaled so that forward times backward is a probability."""

    def __init__(self, band: Band) -> None:
        self.band = band
        hypotheses, self._length, width = band.placing.shape
        self._targets = band.targets.clip(0) + width * np.arange(hypotheses)[:, None, None]
        self._restarting = set(np.nonzero(band.restarts)[1].tolist())
        self._near = np.exp(band.near.clip(*_LOG_RANGE))
        self._near *= (band.targets >= 0)[:, None]
        nodes = np.exp(np.moveaxis(band.nodes, -1, 0).clip(*_LOG_RANGE), order="C").astype(float)
        self._jump, away = np.exp(np.moveaxis(band.steps[..., :DECAY], -1, 0).clip(*_LOG_RANGE), dtype=float)
        decay = np.exp(band.steps[..., DECAY, None] * band.position[:, None], dtype=float)
        self._depart, self._arrive = nodes[DEPART] * decay, nodes[ARRIVE] / decay
        self._place, self._enter, self._leave = nodes[PLACE] * band.placing, nodes[ENTER], nodes[LEAVE]
        self._skip, self._away = nodes[SKIP] * band.skipping[..., None], away * band.skipping
        padding = ~band.live
        self._place[padding], self._leave[padding], self._skip[padding], self._away[padding] = 0, 0, 1, 1
        # Forward messages before each step, what flows to each state in it, and backward messages after it.
        self._before, self._inflow, self._after = np.empty((3, *band.placing.shape))
        # The same outside, for chains that have yet to enter and for those that have left.
        self._outside_before, self._outside_after = np.empty((2, 2, hypotheses, self._length))
        self._scale = np.empty((hypotheses, self._length))

    def forward(self, mass: Array, outside: Array) -> tuple[Array, Array]:
        targets, restarts = self._targets.ravel(), self.band.restarts
        for t in range(self._length):
            if t in self._restarting:
                mass, outside = (
                    mass * ~restarts[:, t, None],
                    np.where(restarts[:, t], _restarted(mass, outside), outside),
                )
            self._before[:, t], self._outside_before[..., t] = mass, outside
            flows = self._near[:, t] * mass[:, None]
            inflow = np.bincount(targets, flows.ravel(), mass.size).reshape(mass.shape)
            inflow[:, 1:] += (mass * self._depart[:, t]).cumsum(axis=1)[:, :-1] * self._arrive[:, t, 1:]
            inflow += (self._jump[:, t] * mass.sum(axis=1))[:, None] + self._enter[:, t] * outside[0, :, None]
            self._inflow[:, t] = inflow
            outside[1] += np.einsum("hw,hw->h", mass, self._leave[:, t])
            mass, outside = inflow * self._place[:, t] + mass * self._skip[:, t], outside * self._away[:, t]
            self._scale[:, t] = scale = mass.sum(axis=1) + outside[0] + outside[1]
            mass, outside = mass / scale[:, None], outside / scale + 1e-100
        return mass, outside

    def backward(self, mass: Array, outside: Array) -> tuple[Array, Array]:
        restarts = self.band.restarts
        for t in reversed(range(self._length)):
            self._after[:, t] = after = mass / self._scale[:, t, None]
            self._outside_after[..., t] = outside = outside / self._scale[:, t]
            placed, outside = after * self._place[:, t], outside * self._away[:, t]
            mass = np.einsum("hkw,hkw->hw", self._near[:, t], placed.take(self._targets))
            later = (placed * self._arrive[:, t])[:, :0:-1].cumsum(axis=1)[:, ::-1]
            mass[:, :-1] += later * self._depart[:, t, :-1]
            mass += (self._jump[:, t] * placed.sum(axis=1))[:, None] + after * self._skip[:, t]
            mass += self._leave[:, t] * outside[1, :, None]
            outside[0] += np.einsum("hw,hw->h", placed, self._enter[:, t])
            if t in self._restarting:
                mass = np.where(restarts[:, t, None], outside[0, :, None], mass)
                outside = np.where(restarts[:, t], outside[0], outside)
        return mass, outside

    @property
    def log_partition(self) -> Array:
        """By hypothesis: this band's share of the logarithm of the total weight of all paths."""
        return np.asarray(np.log(self._scale).sum(axis=1))

    def marginals(self) -> Array:
        """By hypothesis, step and state: the probability that the address is there."""
        return np.asarray(self._inflow * self._place * self._after)

    def expectations(self) -> tuple[Array, Array, Array]:
        """How much each of `near`, `nodes` and `steps` is used: the gradient of the log partition."""
        placed, leaving, arriving = self._after * self._place, self._before * self._depart, self._arrive
        arriving = arriving * placed
        nodes = np.zeros_like(self.band.nodes)
        nodes[..., PLACE] = self.marginals()
        nodes[..., ENTER] = placed * self._enter * self._outside_before[0, ..., None]
        nodes[..., LEAVE] = self._before * self._leave * (self._away * self._outside_after[1])[..., None]
        nodes[..., :-1, DEPART] = leaving[..., :-1] * arriving[..., :0:-1].cumsum(axis=2)[..., ::-1]
        nodes[..., 1:, ARRIVE] = arriving[..., 1:] * leaving.cumsum(axis=2)[..., :-1]
        nodes[..., SKIP] = self._before * self._skip * self._after * self.band.live[..., None]
        steps = np.zeros_like(self.band.steps)
        steps[..., JUMP] = self._jump * self._before.sum(axis=2) * placed.sum(axis=2)
        staying = self._away * (self._outside_before * self._outside_after).sum(axis=0) * self.band.live
        steps[..., OUTSIDE] = staying + nodes[..., LEAVE].sum(axis=2)
        steps[..., DECAY] = ((nodes[..., DEPART] - nodes[..., ARRIVE]) * self.band.position[:, None]).sum(
            axis=2
        )
        return self.near_use(), nodes, steps

    def near_use(self) -> Array:
        """By hypothesis, step, near move and state: the probability that the move is made."""
        # Where no forward message arrives, a backward one may be too large for single precision.
        placed = np.minimum(self._after * self._place, 1e25).astype(np.float32)
        near = np.array([own.take(targets, axis=1) for own, targets in zip(placed, self.band.targets)])
        near *= self._before[:, :, None].astype(np.float32)
        near *= self._near
        return near


def forward_backward(bands: list[Band]) -> list[Trellis]:
    """Pass messages both ways through consecutive bands."""
    trellises = [Trellis(band) for band in bands]
    states = bands[0].states
    mass, outside = np.zeros(states.shape), np.outer([1.0, 0.0], np.ones(len(states)))
    for trellis in trellises:
        mass, outside = trellis.forward(_carry(mass, states, trellis.band.states), outside)
        states = trellis.band.states
    mass, outside = np.ones_like(mass), np.ones_like(outside)
    for trellis in reversed(trellises):
        mass, outside = trellis.backward(_carry(mass, states, trellis.band.states), outside)
        states = trellis.band.states
    return trellises


def _restarted(mass: Array, outside: Array) -> Array:
    """Wherever the last chain ended, the next has yet to enter."""
    return np.outer([1, 0], mass.sum(axis=1) + outside.sum(axis=0))


def _carry(message: Array, source: Array, target: Array) -> Array:
    """A message over the states of one band, over those of another."""
    if source is target:
        return message
    whole = np.zeros((len(message), max(source.max(), target.max()) + 1))
    np.put_along_axis(whole, source, message, axis=1)
    return np.take_along_axis(whole, target, axis=1)
