"""The weights of the random field, as networks make them of the features of many streets at once.

That of a near move is the dot product of what one network makes of its geometry and another of the gap in the
numbers. Those of placing an address come from one hidden layer, which adds up the address, the frontage and
the pair. Only operators are used, so that autograd can differentiate all of it in training.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cspc.models.maps.arrays import padded
from cspc.models.maps.scoring.forward_backward import PLACE, SKIP, Band
from cspc.models.maps.scoring.network import Network, rectify
from cspc.models.maps.scoring.strides import FAMILY
from cspc.models.maps.town import Array

HIDDEN = 32
EMBEDDING = 2 * FAMILY + 10  # the kernels in metres and in buildings are added to the first part

# The address network's outputs, in order. After them comes a gain for each feature of a pair.
_HIDDEN, _EMBEDDING = slice(HIDDEN), slice(HIDDEN, HIDDEN + EMBEDDING)
_KERNEL_GAINS = slice(_EMBEDDING.stop, _EMBEDDING.stop + 4)
STEPS = slice(_KERNEL_GAINS.stop, _KERNEL_GAINS.stop + 3)
_KERNEL_FAMILIES = np.repeat(np.eye(4, dtype=np.float32), FAMILY, axis=1)
_WIDEN = np.eye(2 * FAMILY, EMBEDDING, dtype=np.float32)
_ADD_AND_WIDEN = np.vstack([_WIDEN, _WIDEN])
_PLACE = np.eye(SKIP + 1, dtype=np.float32)[PLACE]


@dataclass(frozen=True)
class Inputs:
    """What a band is made from. A row is one street under one hypothesis, and features are standardised."""

    address: Array  # by row, step and feature
    gap_kernels: Array  # by row, step and kernel: for the length of the gap, and then by the place's strides
    pair: Array  # by feature, row, step and state
    state: Array  # by frontage and feature; a frontage comes once for each heading in use
    move: Array  # by frontage, near move and feature
    move_kernels: Array
    frontages: Array | None  # by row and state: an index into those three; None after `spread`
    near_bias: Array | None
    band: Band  # without its weights

    @classmethod
    def merged(cls, parts: Sequence["Inputs"]) -> "Inputs":
        """The rows of all, padded to one size."""
        if len(parts) == 1:
            return parts[0]
        firsts = np.cumsum([0, *(len(part.state) for part in parts)])
        biases = [part.near_bias for part in parts if part.near_bias is not None]
        band = {
            name: padded([getattr(part.band, name) for part in parts], -1 if name == "targets" else 0)
            for name in vars(parts[0].band)
        }
        return cls(
            **{
                name: padded([getattr(part, name) for part in parts])
                for name in ("address", "gap_kernels", "state", "move", "move_kernels")
            },
            pair=padded([part.pair for part in parts], axis=1),
            frontages=padded([part.frontages + first for part, first in zip(parts, firsts)]),
            near_bias=padded(biases) if biases else None,
            band=Band(**band),
        )

    def spread(self) -> "Inputs":
        """With a frontage for each row and state. That spares training the gradient of a look-up."""
        state, move, kernels = self._gathered(self.state, self.move, self.move_kernels)
        return replace(self, state=state, move=move, move_kernels=kernels, frontages=None)

    def _gathered(self, by_state: Array, *by_move: Array) -> list[Array]:
        """By row and state, and by row, move and state."""
        if self.frontages is None:
            return [by_state, *by_move]
        moves = np.arange(self.move.shape[1])[:, None]
        return [by_state[self.frontages], *(table[self.frontages[:, None], moves] for table in by_move)]

    def kernel_totals(self, use: Array) -> Array:
        """By row, step and kernel: its total over the near moves, given how much each is used."""
        _, kernels = self._gathered(self.state[:, :0], self.move_kernels)
        return np.asarray(use.reshape(*use.shape[:2], -1) @ kernels.reshape(len(use), -1, 2 * FAMILY))

    def weighted(self, networks: Mapping[str, Network]) -> Band:
        features, rows, steps, width = self.pair.shape
        address = networks["address"].apply(self.address)
        state, move = self._gathered(
            networks["state"].apply(self.state),
            networks["move"].apply(self.move) + self.move_kernels @ _WIDEN,
        )
        gap = (
            address[..., _EMBEDDING]
            + (address[..., _KERNEL_GAINS] @ _KERNEL_FAMILIES * self.gap_kernels) @ _ADD_AND_WIDEN
        )
        near = (gap @ move.reshape((rows, -1, EMBEDDING)).swapaxes(1, 2)).reshape((rows, steps, -1, width))

        pair = networks["pair"].apply(self.pair.reshape(features, -1).T).reshape((rows, steps, width, HIDDEN))
        hidden = rectify(pair + state.reshape((rows, 1, width, HIDDEN)) + _by_step(address[..., _HIDDEN]))
        # Most features of a pair are residuals, and the address says how much each one's size counts.
        misfit = _by_step(address[..., STEPS.stop :]) @ np.moveaxis(np.abs(self.pair), 0, 2)
        return replace(
            self.band,
            near=near if self.near_bias is None else near + self.near_bias,
            nodes=networks["output"].apply(hidden) + misfit.reshape((rows, steps, width, 1)) * _PLACE,
            steps=_bound_decay(address[..., STEPS]),
        )


def _by_step(vectors: Array) -> Array:
    """The same for every state."""
    return vectors.reshape((*vectors.shape[:2], 1, -1))


def _bound_decay(steps: Array) -> Any:
    """Bring the last column to between 0 and 1, and leave the others."""
    last = np.array([0, 0, 1], dtype=np.float32)
    return steps * (1 - last) + last * (0.5 + 0.5 * steps / (1 + steps**2) ** 0.5)
