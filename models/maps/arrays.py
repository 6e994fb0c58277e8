"""Small array operations that layout and scoring share."""

import numpy as np

from cspc.models.maps.town import Array


def span(sorted_keys: Array, key: int) -> slice:
    """Where `key` stands in a sorted array."""
    return slice(*np.searchsorted(sorted_keys, [key, key + 1]).tolist())


def ranges(starts: Array, counts: Array) -> Array:
    """The runs `start, start + 1, ...` of the given lengths, one after another."""
    return np.asarray(np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum()))


def rank_within(groups: Array, values: Array) -> Array:
    """Each value's rank among those of its group, the least first."""
    order = np.lexsort((values, groups))
    rank = np.empty(len(order), dtype=np.int64)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank


def best_rival(groups: Array, values: Array, default: float) -> Array:
    """For each value, the greatest of the others in its group."""
    rank = rank_within(groups, -values)
    leaders = np.full((2, groups.max(initial=0) + 1), default)
    leaders[rank[rank < 2], groups[rank < 2]] = values[rank < 2]
    return np.asarray(leaders[(rank == 0).astype(int), groups])


def group_sum(groups: Array, values: Array) -> Array:
    """For each value, the total of its group."""
    return np.bincount(groups, values)[groups]


def dot(one: Array, other: Array) -> Array:
    """Dot products of plane vectors."""
    return np.asarray(one[..., 0] * other[..., 0] + one[..., 1] * other[..., 1])


def norm(vectors: Array) -> Array:
    return np.asarray(np.sqrt(dot(vectors, vectors)))


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(norm(vectors), 1e-9)[..., None])


def leftward(vectors: Array) -> Array:
    """Each vector turned a quarter to the left."""
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def squash(values: Array, scale: float = 1.0) -> Array:
    """A logarithm that keeps the sign and is linear near zero."""
    return np.asarray(np.arcsinh(values / scale))


def logit(chance: Array, floor: float = 1e-3) -> Array:
    chance = np.clip(chance, floor, 1 - floor)
    return np.asarray(np.log(chance / (1 - chance)))


def softmax(scores: Array) -> Array:
    """Scores along the last axis as probabilities."""
    weights = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(weights / weights.sum(-1, keepdims=True))


def columns(*features: Array | float) -> Array:
    """Features, broadcast against each other, along a new last axis."""
    table = np.empty((len(features), *np.broadcast_shapes(*map(np.shape, features))), dtype=np.float32)
    for row, feature in zip(table, features):
        row[...] = feature
    return np.moveaxis(table, 0, -1)
