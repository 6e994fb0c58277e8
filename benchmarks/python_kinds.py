"""Models of 50,000 constraints or more, each written once, against either of two small adapters."""

import random
from collections.abc import Callable
from itertools import combinations
from typing import Any

import numpy as np

SIZE = 50_000


def colouring(m: Any, rng: random.Random) -> None:
    colour = m.integers("colour", 5_000, 0, 19)
    for _ in range(SIZE):
        a, b = rng.sample(range(5_000), 2)
        m.add(colour[a] != colour[b])


def clauses(m: Any, rng: random.Random) -> None:
    x = m.booleans("x", 15_000)
    for _ in range(SIZE):
        a, b, c = (x[at] if rng.random() < 0.5 else ~x[at] for at in rng.sample(range(15_000), 3))
        m.add(a | b | c)


def linear_rows(m: Any, rng: random.Random) -> None:
    x = m.integers("x", 5_000, 0, 100)
    for _ in range(SIZE):
        m.add(
            m.sum(rng.randint(1, 9) * x[at] for at in rng.sample(range(5_000), 6)) <= rng.randint(900, 1_500)
        )
    m.maximize(x.sum())


def disjunctions(m: Any, rng: random.Random) -> None:
    start, length = m.integers("start", 320, 0, 10_000), [rng.randint(1, 30) for _ in range(320)]
    for a, b in combinations(range(320), 2):
        m.add((start[a] + length[a] <= start[b]) | (start[b] + length[b] <= start[a]))


def implications(m: Any, rng: random.Random) -> None:
    arc, rank = m.booleans("arc", (225, 225)), m.integers("rank", 225, 0, 224)
    for a, b in combinations(range(225), 2):
        m.add(m.implies(arc[a, b], rank[a] + 1 <= rank[b]))
        m.add(m.implies(arc[b, a], rank[b] + 1 <= rank[a]))
    m.add(arc.sum(axis=1) == 1)


def queens(m: Any, rng: random.Random) -> None:
    row = m.integers("row", 320, 0, 319)
    m.add(m.alldifferent(row))
    for a, b in combinations(range(320), 2):
        m.add(abs(row[a] - row[b]) != b - a)


def facilities(m: Any, rng: random.Random) -> None:
    serves, opened = m.booleans("serves", (500, 100)), m.booleans("opened", 100)
    cost = np.array([[rng.randint(1, 99) for _ in range(100)] for _ in range(500)])
    m.add(serves <= opened)
    m.add(serves.sum(axis=1) == 1)
    m.minimize((cost * serves).sum() + 500 * opened.sum())


def roster(m: Any, rng: random.Random) -> None:
    shift = m.integers("shift", (140, 365), 0, 3)
    m.add(m.implies(shift[:, :-1] == 3, shift[:, 1:] != 1))
    m.add((shift == 3).sum(axis=0) >= 20)
    m.add((shift == 0).sum(axis=1) >= 100)


def tables(m: Any, rng: random.Random) -> None:
    x = m.integers("x", 5_000, 0, 5)
    relations = [[(a, b) for a in range(6) for b in range(6) if rng.random() < 0.8] for _ in range(20)]
    for _ in range(SIZE):
        a, b = rng.sample(range(5_000), 2)
        m.add(m.table([x[a], x[b]], rng.choice(relations)))


def grid(m: Any, rng: random.Random) -> None:
    colour = m.integers("colour", (170, 170), 0, 3)
    m.add(colour[1:] != colour[:-1])
    m.add(colour[:, 1:] != colour[:, :-1])


def groups(m: Any, rng: random.Random) -> None:
    x = m.integers("x", 10_000, 0, 29)
    for _ in range(SIZE):
        m.add(m.alldifferent([x[at] for at in rng.sample(range(10_000), 4)]))


def lookups(m: Any, rng: random.Random) -> None:
    choice, budget = m.integers("choice", 5_000, 0, 7), m.integers("budget", 5_000, 0, 30)
    price = m.constants([rng.randint(0, 30) for _ in range(8)])
    for _ in range(SIZE):
        m.add(price[choice[rng.randrange(5_000)]] <= budget[rng.randrange(5_000)])


_BY_LOOPS = (colouring, groups, clauses, linear_rows, disjunctions, implications, queens, tables, lookups)
_BY_ARRAYS = (grid, facilities, roster)
KINDS: dict[str, Callable[[Any, random.Random], None]] = {
    kind.__name__: kind for kind in _BY_LOOPS + _BY_ARRAYS
}
