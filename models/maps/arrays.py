"""Small array operations that layout and scoring share."""

from collections.abc import Sequence

import numpy as np

from cspc.models.maps.town import Array

_MIRROR = np.array([-1, 1], np.int8)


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
    best, second = np.full((2, groups.max(initial=0) + 1), -np.inf)
    values = values.astype(float)
    np.maximum.at(best, groups, values)
    sole_leader = values == best[groups]
    sole_leader &= group_sum(groups, sole_leader) == 1
    np.maximum.at(second, groups[~sole_leader], values[~sole_leader])
    return np.asarray(np.nan_to_num(np.where(sole_leader, second[groups], best[groups]), neginf=default))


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
    return np.asarray(vectors[..., ::-1] * _MIRROR)


def squash(values: Array, scale: float = 1.0) -> Array:
    """A logarithm that keeps the sign and is linear near zero: `arcsinh`, which NumPy is slow at."""
    values = np.asarray(np.multiply(values, 1 / float(scale), dtype=np.float32))
    size = np.square(values, out=np.empty_like(values))  # in place, since this is the busiest function of all
    size += 1
    np.sqrt(size, out=size)
    size += np.abs(values)
    return np.asarray(np.copysign(np.log(size, out=size), values, out=size))


def logit(chance: Array, floor: float = 1e-3) -> Array:
    chance = np.clip(chance, floor, 1 - floor)
    return np.asarray(np.log(chance / (1 - chance)))


def softmax(scores: Array) -> Array:
    """Scores along the last axis as probabilities."""
    weights = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(weights / weights.sum(-1, keepdims=True))


def log_total(scores: Array) -> Array:
    """SciPy's `logsumexp` along the last axis, without its overhead, which dwarfs a few scores."""
    return np.asarray(np.logaddexp.reduce(scores, axis=-1))


def lookup(sorted_keys: Array, wanted: Array) -> Array:
    """The index of each wanted key, or -1."""
    if not len(sorted_keys):
        return np.full(wanted.shape, -1)
    found = np.searchsorted(sorted_keys, wanted).clip(max=len(sorted_keys) - 1)
    return np.where(sorted_keys[found] == wanted, found, -1)


def padded(arrays: Sequence[Array], fill: int = 0, axis: int = 0) -> Array:
    """The arrays one after another along an axis, each filled out to the largest along the others."""
    shapes = np.array([array.shape for array in arrays])
    shape, ends = shapes.max(axis=0), np.cumsum(shapes[:, axis]).tolist()
    shape[axis] = ends[-1]
    whole = np.full(shape, fill, arrays[0].dtype)
    for array, end in zip(arrays, ends):
        where = [slice(size) for size in array.shape]
        where[axis] = slice(end - array.shape[axis], end)
        whole[tuple(where)] = array
    return whole


def top(values: Array, labels: Array, count: int) -> tuple[Array, Array]:
    """The greatest values along the last axis in falling order, padded with zeros, and their labels."""
    labels = np.broadcast_to(labels, values.shape)
    if values.shape[-1] > count:
        best = np.argpartition(-values, count, axis=-1)[..., :count]
        values, labels = np.take_along_axis(values, best, -1), np.take_along_axis(labels, best, -1)
    order = np.argsort(-values, axis=-1, kind="stable")
    values, labels = np.take_along_axis(values, order, -1), np.take_along_axis(labels, order, -1)
    padding = [(0, 0)] * (values.ndim - 1) + [(0, count - values.shape[-1])]
    return np.pad(values, padding), np.pad(labels, padding, mode="edge")
