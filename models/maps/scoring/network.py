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
        shape = _common_shape(features)
        table = stack({name: features[name] for name in self.inputs}, shape)
        table -= self.mean[:, None]
        table /= self.scale[:, None]
        return np.moveaxis(table.clip(-_CLIP, _CLIP, out=table).reshape(len(table), *shape), 0, -1)

    def apply(self, table: Array) -> Array:
        rows = table.reshape((-1, table.shape[-1]))
        for index in range(0, len(self.layers), 2):
            rows = (rectify(rows) if index else rows) @ self.layers[index]
            rows += self.layers[index + 1]
        return rows.reshape((*table.shape[:-1], rows.shape[-1]))


@dataclass(frozen=True)
class Weights:
    """Everything that training fits."""

    networks: dict[str, Network]
    conventions: dict[str, float]
    places: tuple[str, ...] = ()  # those trained on, where a score would mean little
    trust: float = 1.0  # scales a street's evidence for its hypotheses, where no located address backs it

    def field(self, later: bool) -> dict[str, Network]:
        """The random field's networks, for the first round or for the later ones."""
        prefix = field_prefix(later)
        return {
            name.removeprefix(prefix): own for name, own in self.networks.items() if name.startswith(prefix)
        }

    @classmethod
    def parse(cls, text: str) -> "Weights":
        def floats(values: Any) -> Array:
            return np.array(values, dtype=np.float32)

        stored = json.loads(text)
        networks = {
            name: Network(n["inputs"], floats(n["mean"]), floats(n["scale"]), list(map(floats, n["layers"])))
            for name, n in stored["networks"].items()
        }
        return cls(networks, stored["conventions"], tuple(stored["places"]), stored["trust"])

    def text(self) -> str:
        def rounded(array: Array) -> Any:
            return array.astype(float).round(4).tolist()

        networks = {name: vars(network) for name, network in self.networks.items()}
        stored = {
            "places": self.places,
            "trust": self.trust,
            "conventions": self.conventions,
            "networks": networks,
        }
        return json.dumps(stored, default=rounded, separators=(",", ":")) + "\n"


@cache
def shipped_weights() -> Weights:
    return Weights.parse(files("cspc.models.maps.scoring").joinpath("weights.json").read_text("utf-8"))


def field_prefix(later: bool) -> str:
    return "later round: " if later else "first round: "


def stack(features: Features, shape: tuple[int, ...] | None = None) -> Array:
    """A row for each feature, and a column for each item."""
    table = np.empty((len(features), *(shape or _common_shape(features))), np.float32)
    for index, values in enumerate(features.values()):
        table[index] = values
    return table.reshape(len(features), -1)


def _common_shape(features: Features) -> tuple[int, ...]:
    return np.broadcast_shapes(*{getattr(values, "shape", ()) for values in features.values()})


def rectify(values: Array) -> Array:
    """Autograd's arrays have only operators, which take NumPy twice as long."""
    return np.maximum(values, 0) if type(values) is np.ndarray else values * (values > 0)


def prefixed(prefix: str, features: Mapping[str, Array], which: Array) -> dict[str, Array]:
    """The features of some items, under names that say whose they are."""
    return {f"{prefix} {name}": values[which] for name, values in features.items()}
