"""The fitted constants: small neural networks and tables, which `benchmarks/maps_fit.py` makes."""

import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from cspc.models.maps.town import Array

Weights = dict[str, list[Array]]


@cache
def shipped_weights() -> Weights:
    return parse_weights(files("cspc.models.maps.scoring").joinpath("weights.json").read_text("utf-8"))


def parse_weights(text: str) -> Weights:
    return {
        name: [np.array(a, dtype=np.float32) for a in arrays] for name, arrays in json.loads(text).items()
    }


@dataclass(frozen=True)
class Network:
    """A perceptron with rectified hidden layers: mean, spread, then each layer's matrix and bias."""

    arrays: list[Array]

    def __call__(self, features: Array) -> Array:
        rows = features.reshape(-1, features.shape[-1])
        batches = [self.layers(rows[start : start + 4096])[-1] for start in range(0, len(rows) or 1, 4096)]
        return np.concatenate(batches).reshape(*features.shape[:-1], len(self.arrays[-1]))

    def layers(self, rows: Array) -> list[Array]:
        """What each layer puts out. Inputs are clipped, so that an odd place cannot drive it wild."""
        mean, spread, *parameters = self.arrays
        outputs = [np.clip((rows - mean) / spread, -5, 5)]
        for index in range(0, len(parameters), 2):
            output = outputs[-1] @ parameters[index]
            output += parameters[index + 1]
            outputs.append(np.maximum(output, 0, out=output) if index + 2 < len(parameters) else output)
        return outputs
