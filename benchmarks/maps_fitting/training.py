"""Gradient descent for the small networks: Adam (Kingma and Ba) with decoupled weight decay."""

import numpy as np

from cspc.models.maps.arrays import softmax
from cspc.models.maps.scoring.network import Network
from cspc.models.maps.town import Array


def fresh_network(sample: Array, sizes: list[int]) -> list[Array]:
    """Random layers of the given sizes, for inputs like `sample`."""
    random = np.random.default_rng(0)
    arrays = [sample.mean(0, dtype=float), sample.std(0, dtype=float) + 0.05]
    for inputs, outputs in zip([sample.shape[1], *sizes], sizes):
        arrays += [random.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)]
    arrays[-2] *= 0.1
    return [array.astype(np.float32) for array in arrays]


class Trainer:
    """A copy of a network under training, whose rate of learning falls to nothing over `steps`."""

    def __init__(self, arrays: list[Array], steps: int, rate: float = 6e-3, decay: float = 0.05) -> None:
        self.network = Network([array.copy() for array in arrays])
        self._moments = [(np.zeros_like(array), np.zeros_like(array)) for array in arrays[2:]]
        self._rates = iter(rate * np.minimum(np.arange(1, steps + 1) / 30, np.linspace(1, 0.01, steps)))
        self._decay, self._taken = decay, 0

    def descend(self, layers: list[Array], slope: Array) -> None:
        """Take one step, given what the layers put out and the gradient at the last of them."""
        parameters, gradients = self.network.arrays[2:], []
        slope = slope.astype(np.float32)
        for index in reversed(range(len(layers) - 1)):
            gradients[:0] = [layers[index].T @ slope, slope.sum(0)]
            if index:
                slope = (slope @ parameters[2 * index].T) * (layers[index] > 0)
        rate = float(next(self._rates))
        self._taken += 1
        for parameter, gradient, (mean, square) in zip(parameters, gradients, self._moments):
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            scale = np.sqrt(square / (1 - 0.99**self._taken)) + 1e-8
            parameter -= rate * (mean / scale + self._decay * parameter * (parameter.ndim > 1))


def draw(sizes: list[int], steps: int, batch: int, power: float = 0.6) -> Array:
    """Batches of rows from sets laid end to end. A big place counts for more, but not in proportion."""
    weight = np.repeat(np.array(sizes, dtype=float) ** -power, sizes)
    return np.random.default_rng(0).choice(len(weight), (steps, batch), p=weight / weight.sum())


def fit_classifier(sets: list[tuple[Array, Array]], sizes: list[int], steps: int) -> list[Array]:
    """Fit a network that tells the class of each row, from pairs of features and classes."""
    features, classes = map(np.concatenate, zip(*sets))
    batches = draw([len(labels) for _, labels in sets], steps, 512)
    trainer = Trainer(fresh_network(features[batches[:40].ravel()], sizes), steps)
    for rows in batches:
        layers = trainer.network.layers(features[rows])
        slope = softmax(layers[-1])
        slope[np.arange(len(rows)), classes[rows]] -= 1
        trainer.descend(layers, slope / len(rows))
    return trainer.network.arrays
