"""The market split problem of Cornuéjols and Dawande: small to state, and very hard to solve."""

import random

from cspc.compiler.ir import BOOL, Constraint, Model
from cspc.compiler.ir.expr import eq, mul, total


def market_split(products: int, seed: int = 0) -> Model:
    """Choose among 10 * (products - 1) retailers some that buy just half of each product."""
    chance = random.Random(seed)
    retailers = [f"x[{number}]" for number in range(10 * (products - 1))]
    demands = [[chance.randrange(100) for _ in retailers] for _ in range(products)]
    halves = (eq(total(map(mul, demand, retailers)), sum(demand) // 2) for demand in demands)
    return Model(dict.fromkeys(retailers, BOOL), tuple(map(Constraint, halves)))
