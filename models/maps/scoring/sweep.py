"""One sweep each way along a chain of addresses: the forward-backward algorithm of Baum and Welch.

Four hypotheses, a hand and a side each, go through together. An address may also be a *stray*, which is
out of order or on the wrong side, and leaves the chain where it was.
"""

from dataclasses import dataclass

import numpy as np

from cspc.models.maps.town import Array

_TINY = np.float32(1e-18)  # keeps every path alive, and the arithmetic clear of slow subnormal numbers


@dataclass(frozen=True)
class Chain:
    """The model of one run of addresses. States are on the last axis, after hand and side."""

    start: Array
    end: Array
    matrices: list[Array]  # one for each gap
    fit: Array  # by address: how well each state suits it
    stray: Array  # one weight for each gap


@dataclass(frozen=True)
class Sweep:
    """By address, hand, side and state. Given a hand and a side, `forward * backward` is the posterior."""

    forward: Array
    backward: Array
    arriving: Array  # `forward[t - 1] * matrix * arriving[t]` is the posterior of a step
    strayed: Array  # the part of the posterior in which the address is a stray
    evidence: Array  # by hand and side: the logarithm of the chain's probability


def sweep(chain: Chain) -> Sweep:
    forward, backward = np.empty_like(chain.fit), np.empty_like(chain.fit)
    scale = np.empty((len(forward), 2, 2, 1), dtype=np.float32)
    belief = chain.start * chain.fit[0]
    for t in range(len(forward)):
        if t:
            belief = forward[t - 1] @ chain.matrices[t - 1]
            belief *= chain.fit[t]
            belief += chain.stray[t - 1] * forward[t - 1]
        belief += _TINY
        scale[t] = np.add.reduce(belief, axis=2, keepdims=True)
        np.divide(belief, scale[t], out=forward[t])
    closing = (forward[-1] * chain.end).sum(axis=2, keepdims=True)
    backward[-1] = chain.end / closing
    arriving, stray = chain.fit / scale, chain.stray[:, None, None, None] / scale[1:]
    for t in range(len(forward) - 1, 0, -1):
        arriving[t] *= backward[t]
        np.matmul(arriving[t], chain.matrices[t - 1].transpose(0, 2, 1), out=backward[t - 1])
        backward[t - 1] += stray[t - 1] * backward[t] + _TINY
    strayed = np.zeros_like(forward)
    strayed[1:] = forward[:-1] * stray * backward[1:]
    evidence = (np.log(scale).sum(axis=0) + np.log(closing))[..., 0]
    return Sweep(forward, backward, arriving, strayed, evidence)
