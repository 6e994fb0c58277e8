"""How far a step goes on the ground for each kind of gap in the numbers, as this place has it.

A round counts its moves, and the next one leans on the counts. That is expectation-maximisation (Dempster,
Laird and Rubin), and it finds habits that no place in training had.
"""

from dataclasses import dataclass, field

import numpy as np

from cspc.models.maps.scoring.network import Features
from cspc.models.maps.town import Array

_CENTRES = np.arange(-1, 4.1, 0.5, dtype=np.float32)  # logarithms of lengths
FAMILY = len(_CENTRES)  # kernels for the length of a move in metres, and as many for that in buildings

_FIRST, _SAME_NUMBER, _AFTER_SUFFIX, _NEW_HUNDRED, _NEXT_NUMBER = range(5)  # the kinds of gap
_WIDER = np.array([2, 3, 4, 5, 6, 8, 11, 16, 25, 45])  # where each of the further kinds begins
_KINDS = _NEXT_NUMBER + len(_WIDER) + 1
_FEW = 6.0  # steps, which count for as much as knowing nothing


def radial(lengths: Array) -> Array:
    """Radial basis functions of a length in metres and one in buildings, which make the last axis."""
    apart = np.log(lengths + np.exp(_CENTRES[0]), dtype=np.float32)[..., None] - _CENTRES
    return np.asarray(np.exp(-np.minimum(4 * apart**2, 20)).reshape(*lengths.shape[:-1], -1))


def gap_kinds(numbers: Array, strides: Array, suffixed: Array, first: Array) -> Array:
    """By hypothesis and step. `strides` is the gap before each number, counted in numbers of its chain."""
    after_suffix = np.roll(suffixed, 1, axis=1) & (strides == 1)
    new_hundred = (numbers // 100 > np.roll(numbers, 1, axis=1) // 100) & (strides > 8) & (numbers % 100 < 30)
    return np.select(
        [first, strides == 0, after_suffix, new_hundred],
        [_FIRST, _SAME_NUMBER, _AFTER_SUFFIX, _NEW_HUNDRED],
        _NEXT_NUMBER + np.searchsorted(_WIDER, strides, side="right"),
    )


def stride_counts(kinds: Array, kernels: Array) -> Array:
    """By hypothesis: the counts of a `Strides`, from the kind of each step and its totals of the kernels."""
    tallies = np.concatenate([kernels, np.ones_like(kernels[..., :1])], axis=-1)
    return np.asarray((kinds[:, None] == np.arange(_KINDS)[:, None]) @ tallies)


@dataclass(frozen=True)
class Strides:
    """By kind of gap: the total of each kernel over its near moves, and last its number of steps."""

    counts: Array = field(default_factory=lambda: np.zeros((_KINDS, 2 * FAMILY + 1), np.float32))

    def odds(self) -> Array:
        """By kind of gap and kernel: their pointwise mutual information."""
        kernels, steps = self.counts[:, :-1], self.counts[:, -1:]
        usual = kernels.sum(axis=0) / (steps[_SAME_NUMBER:].sum() + _FEW) + 1e-3
        pseudo = _FEW * usual + 0.3
        return np.asarray(np.log((kernels + pseudo) / (steps * usual + pseudo)), np.float32)

    def overall(self) -> dict[str, float]:
        """How often a step of any kind has each outcome."""
        steps = self.counts[_SAME_NUMBER:, -1].sum() + _FEW
        return {f"steps that {name}": float(own.sum() / steps) for name, own in self._outcomes().items()}

    def features(self, kinds: Array) -> Features:
        """That, and the same for the steps with such gaps."""
        steps, overall = self.counts[:, -1], self.overall()
        alike = {
            f"such steps that {name}": ((own + _FEW * usual) / (steps + _FEW))[kinds]
            for (name, own), usual in zip(self._outcomes().items(), overall.values())
        }
        return {"such steps seen": (steps / (steps + 5 * _FEW))[kinds], **overall, **alike}

    def _outcomes(self) -> dict[str, Array]:
        """By kind of gap: roughly how many steps have each."""
        buildings = self.counts[:, FAMILY:-1]
        return {
            "stay": buildings[:, 0],
            "go next door": buildings[:, 3],
            "pass a building": buildings[:, 4:].sum(axis=1),
            "go near": buildings.sum(axis=1),
        }
