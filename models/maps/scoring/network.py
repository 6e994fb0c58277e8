"""Small neural networks over named features, and the file that holds their weights."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from cspc.models.maps.town import Array

Features = Mapping[str, Array | float]  # the values broadcast against each other

_CLIP = 5  # standard deviations, so that an odd place cannot drive a network wild


@dataclass(frozen=True)
class Network:
    """A multilayer perceptron. It uses operators alone, so that autograd can differentiate it in training."""

    inputs: list[str]
    mean: Array
    scale: Array
    layers: list[Array]  # a matrix and a bias for each layer

    def __call__(self, features: Features) -> Array:
        return self.apply(self.standardised(features))

    def standardised(self, features: Features) -> Array:
        """The features along a new last axis."""
        shape = np.broadcast_shapes(*map(np.shape, features.values()))
        table = stack({name: features[name] for name in self.inputs})
        table -= self.mean[:, None]
        table /= self.scale[:, None]
        return np.moveaxis(table.clip(-_CLIP, _CLIP, out=table).reshape(len(table), *shape), 0, -1)

    def apply(self, table: Array) -> Array:
        rows = table.reshape((-1, table.shape[-1]))
        for index in range(0, len(self.layers), 2):
            rows = (rectify(rows) if index else rows) @ self.layers[index] + self.layers[index + 1]
        return rows.reshape((*table.shape[:-1], rows.shape[-1]))


@dataclass(frozen=True)
class Weights:
    """Everything that training fits."""

    networks: dict[str, Network]
    conventions: dict[str, float]
    places: tuple[str, ...] = ()  # those trained on, where a score would mean little

    @classmethod
    def parse(cls, text: str) -> "Weights":
        def floats(values: Any) -> Array:
            return np.array(values, dtype=np.float32)

        stored = json.loads(text)
        networks = {
            name: Network(n["inputs"], floats(n["mean"]), floats(n["scale"]), list(map(floats, n["layers"])))
            for name, n in stored["networks"].items()
        }
        return cls(networks, stored["conventions"], tuple(stored.get("places", ())))

    def text(self) -> str:
        def rounded(array: Array) -> Any:
            return array.astype(float).round(4).tolist()

        networks = {name: vars(network) for name, network in self.networks.items()}
        stored = {"places": self.places, "conventions": self.conventions, "networks": networks}
        return json.dumps(stored, default=rounded, separators=(",", ":")) + "\n"


@cache
def shipped_weights() -> Weights:
    return Weights.parse(files("cspc.models.maps.scoring").joinpath("weights.json").read_text("utf-8"))


def stack(features: Features) -> Array:
    """A row for each feature, and a column for each item."""
    table = np.empty((len(features), *np.broadcast_shapes(*map(np.shape, features.values()))), np.float32)
    for index, values in enumerate(features.values()):
        table[index] = values
    return table.reshape(len(features), -1)


def rectify(values: Array) -> Array:
    return values * (values > 0)


def prefixed(prefix: str, features: Mapping[str, Array], which: Array) -> dict[str, Array]:
    """The features of some items, under names that say whose they are."""
    return {f"{prefix} {name}": values[which] for name, values in features.items()}
