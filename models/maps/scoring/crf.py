"""Align a street's addresses with its buildings: a conditional random field (Lafferty, McCallum and Pereira).

This is the field of one street before its weights are known: its features, and the bands that it is cut into.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.ndimage import median_filter

from cspc.models.maps.arrays import squash
from cspc.models.maps.scoring.chains import Chains, pick
from cspc.models.maps.scoring.emissions import Emissions, state_features
from cspc.models.maps.scoring.forward_backward import Band
from cspc.models.maps.scoring.network import Features, Network
from cspc.models.maps.scoring.potentials import Inputs
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.scoring.strides import radial
from cspc.models.maps.scoring.transitions import Transitions
from cspc.models.maps.town import Array

ONE_BAND = 24_000  # addresses times states; a larger street is cut into bands
_BAND_STEPS, _BAND_STATES = 48, 240
ANY_BUILDING = 0.02  # the chance that an address that is out of order is on one building in particular
_SHORTEST_DECAY = 40.0  # metres


class StreetField:
    """The random field of one street under some of the hypotheses."""

    def __init__(self, street: StreetData, hypotheses: Array) -> None:
        self.street, self.chains = street, Chains(street, hypotheses)
        self._moves, self._emissions = Transitions(street, self.chains.heading), Emissions(self.chains)
        self.gap_kinds = self._emissions.kinds
        self._features = {
            "address": self._emissions.address_features(),
            "state": state_features(street),
            "move": self._moves.features(),
        }

    def features(self) -> dict[str, Features]:
        """By network: its inputs, in the first band."""
        return self._features | {"pair": self._emissions.pair_features(*next(self._windows()))}

    def inputs(self, networks: Mapping[str, Network]) -> Iterator[Inputs]:
        """Those of each band, standardised as the networks want them."""
        chains, count = self.chains, len(self.street.front)
        address, state, move = (networks[name].standardised(own) for name, own in self._features.items())
        move_kernels, gap_kernels = self._kernels()
        for steps, states in self._windows():
            backward = (pick(chains.heading, states) < 0).astype(int)
            used, frontages = np.unique(backward * count + states, return_inverse=True)
            heading, own = np.divmod(used, count)
            pair = networks["pair"].standardised(self._emissions.pair_features(steps, states))
            (placing, skipping), near_bias = self._likelihood(steps, states), None
            if self.street.spacing_given:
                near_bias, placing = self._hold_to_spacing(steps, states, backward, placing)
            position, restarts = pick(chains.metres, states), chains.restarts[:, steps]
            position = (position - position[:, :1]) / max(_SHORTEST_DECAY, np.ptp(position) / 200)
            targets = self._targets_within(states, backward)
            yield Inputs(
                address=address[:, steps],
                gap_kernels=gap_kernels[:, steps],
                pair=np.moveaxis(pair, -1, 0),
                state=state[heading, own],
                move=move[self._moves.rows(heading), :, own],
                move_kernels=move_kernels[self._moves.rows(heading), :, own],
                frontages=frontages.reshape(states.shape),
                near_bias=near_bias,
                band=Band(states, position, targets, restarts, np.ones_like(restarts), placing, skipping),
            )

    def _kernels(self) -> tuple[Array, Array]:
        """Radial bases, whose product peaks where a move is as long as the gap, in metres or in buildings."""
        moves, chains, gap = self._moves, self.chains, self.chains.gap
        lengths = np.stack(
            [moves.metres / (2 * self.street.spacing), moves.skipped + (moves.metres > 0)], axis=-1
        )
        gaps = np.stack([gap * chains.spacing / (2 * self.street.spacing), gap / chains.stride], axis=-1)
        return radial(lengths), np.concatenate(
            [radial(gaps), self.street.strides.odds()[self.gap_kinds]], axis=-1
        )

    def _windows(self) -> Iterator[tuple[slice, Array]]:
        """The steps of each band, and its states for each hypothesis."""
        chains = self.chains
        length, count = len(self.street.book), len(self.street.front)
        in_order = np.argsort(chains.metres, axis=1, kind="stable")
        width = max(_BAND_STATES, ONE_BAND // length)
        if count <= width:
            yield slice(None), in_order
            return
        # One wrong anchor must not lead the band astray.
        guide = median_filter(self._guide(), size=(1, 5), mode="nearest")
        metres = pick(chains.metres, in_order)
        for start in range(0, length, _BAND_STEPS):
            steps = slice(start, start + _BAND_STEPS)
            expected = np.sort(guide[:, max(start - 1, 0) : steps.stop], axis=1)
            distance = [np.abs(own - _nearest(marks, own)) for own, marks in zip(metres, expected)]
            yield steps, pick(in_order, np.sort(np.argpartition(distance, width, axis=1)[:, :width], axis=1))

    def _guide(self) -> Array:
        """By hypothesis and step: about how many metres along it is, going by its rank among anchors."""
        chains, guide = self.chains, np.empty(self.chains.numbers.shape)
        for h, (metres, anchors) in enumerate(zip(chains.metres, chains.anchors)):
            for chain in np.split(np.arange(len(anchors)), np.flatnonzero(chains.restarts[h])[1:]):
                order, anchored = np.argsort(metres), chain[anchors[chain] >= 0]
                # Counted in buildings, so that parks and gaps in the street take up no addresses.
                passed = np.cumsum(self.street.chance[order])
                marks = np.interp(metres[anchors[anchored]], metres[order], passed)
                marks = median_filter(np.r_[0, marks, passed[-1]], size=3, mode="nearest")
                reached = np.interp(chain, np.r_[chain[0] - 1, anchored, chain[-1] + 1], marks)
                guide[h, chain] = np.interp(reached, passed, metres[order])
        return guide

    def _targets_within(self, states: Array, backward: Array) -> Array:
        index = np.full((len(states), len(self.street.front) + 1), -1)  # the last column stands for no target
        np.put_along_axis(index, states, np.arange(states.shape[1]), axis=1)
        targets = self._moves.targets[self._moves.rows(backward), :, states].swapaxes(1, 2)
        return pick(index, targets.reshape(len(states), -1)).reshape(targets.shape)

    def _likelihood(self, steps: slice, states: Array) -> tuple[Array, Array]:
        """Of the locations and ranges, if each address is on each state, and if it is on none."""
        street, addresses = self.street, self.chains.addresses[:, steps]
        located, error_rate = street.locations.located[addresses], street.locations.error_rate[addresses]
        placing = np.repeat(
            np.where(located, error_rate * ANY_BUILDING, 1)[..., None], states.shape[1], axis=2
        )
        hypothesis, step = np.nonzero(located)
        own = addresses[located]
        matches = street.located_states[own, :, None] == states[hypothesis, None]
        placing[hypothesis, step] += (matches * street.locations.likelihood[own, :, None]).sum(axis=1)
        skipping = np.where(located, ANY_BUILDING, 1)
        if np.isfinite(street.ranges.low).any():
            ranged = street.ranges[states[:, None]].likelihood(self.chains.numbers[:, steps, None])
            placing, skipping = placing * ranged, skipping * np.where(ranged.max(axis=2) > 0.5, 0.3, 1)
        return placing, skipping

    def _hold_to_spacing(
        self, steps: slice, states: Array, backward: Array, placing: Array
    ) -> tuple[Array, Array]:
        """The user knows how far apart the numbers are, so moves and places that agree gain on the rest."""
        chains, previous = self.chains, self._emissions.previous
        metres = self._moves.metres[self._moves.rows(backward), :, states].swapaxes(1, 2)[:, None]
        expected = (chains.gap * chains.spacing)[:, steps, None, None]
        near = np.maximum(2 - 12 * np.log((metres + 5) / (expected + 5)) ** 2, -5).astype(np.float32)
        reach = (previous.numbers * chains.spacing)[:, steps, None]
        miss = pick(chains.metres, states)[:, None] - previous.metres[:, steps, None] - reach
        return near, placing * np.exp(
            previous.real[:, steps, None] * (1 - squash(np.abs(miss) / (8 + reach / 8)))
        )


def _nearest(sorted_marks: Array, values: Array) -> Array:
    return np.asarray(sorted_marks[np.searchsorted((sorted_marks[1:] + sorted_marks[:-1]) / 2, values)])
