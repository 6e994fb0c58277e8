from itertools import product

import numpy as np
import pytest

from cspc.models.maps.scoring.sweep import Chain, sweep


@pytest.mark.parametrize("length", [1, 2, 4])
def test_a_sweep_agrees_with_listing_every_walk(length):
    def some(*shape):
        return chance.uniform(0.05, 1, shape).astype(np.float32)

    chance, states = np.random.default_rng(length), 3
    matrices = list(some(length - 1, 2, states, states))
    chain = Chain(
        some(2, 2, states), some(2, 2, states), matrices, some(length, 2, 2, states), some(length - 1)
    )
    swept = sweep(chain)
    for hand, side in product((0, 1), repeat=2):
        visits, strays = np.zeros((2, length, states))
        for walk, astray in product(
            product(range(states), repeat=length), product((0, 1), repeat=length - 1)
        ):
            weight = (chain.start * chain.fit[0])[hand, side, walk[0]] * chain.end[hand, side, walk[-1]]
            for t, (one, other) in enumerate(zip(walk, walk[1:])):
                step = matrices[t][hand, one, other] * chain.fit[t + 1, hand, side, other]
                weight *= chain.stray[t] * (one == other) if astray[t] else step
            visits[range(length), walk] += weight
            strays[range(length), walk] += weight * np.array([0, *astray])
        total = visits[0].sum()
        assert swept.evidence[hand, side] == pytest.approx(np.log(total), abs=1e-4)
        assert (swept.forward * swept.backward)[:, hand, side] == pytest.approx(visits / total, abs=1e-4)
        assert swept.strayed[:, hand, side] == pytest.approx(strays / total, abs=1e-4)
