"""Repacking television stations, as in the FCC's 2017 incentive auction (Newman, Fréchette and Leyton-Brown).

The stations here are synthetic. Each is off the air or on one channel, and near neighbours forbid each other
pairs of channels: the same one, and adjacent ones too if they are very near.
"""

import math
import random
from collections.abc import Iterator

from cspc.compiler.ir import Call, Constraint, Domain, Model, Rows
from cspc.compiler.ir.expr import negation

STATIONS, FORBIDDEN_PAIRS = 2_991, 2_700_000  # in the real auction
OFF_AIR = 0
CHANNELS = tuple(channel for channel in range(2, 52) if channel != 37)  # 37 is kept for radio astronomy

_USABLE = 0.9  # the share of channels that borders and other services leave to a station
_VERY_NEAR = 0.3  # the share of the forbidden pairs that go to neighbours with adjacent-channel interference
_CITY_STATIONS, _CITY_RADIUS = 6, 0.25


def auction(stations: int = STATIONS, forbidden_pairs: int = FORBIDDEN_PAIRS, seed: int = 0) -> Model:
    """The nearest stations interfere, until there are that many forbidden pairs or no stations are left."""
    chance = random.Random(seed)
    channels = [{c for c in CHANNELS if chance.random() < _USABLE} for _ in range(stations)]
    names = [f"channel[{station}]" for station in range(stations)]
    cells = {(c, d): (c, d) for c in CHANNELS for d in (c - 1, c, c + 1)}  # shared, to save memory
    constraints, left = [], forbidden_pairs
    for a, b in _nearest_first(stations, chance):
        if left <= 0:
            break
        gaps = (-1, 0, 1) if left > (1 - _VERY_NEAR) * forbidden_pairs else (0,)
        rows = [cells[c, c + gap] for c in sorted(channels[a]) for gap in gaps if c + gap in channels[b]][
            :left
        ]
        constraints.append(Constraint(negation(Call("table", (names[a], names[b]), (Rows(rows),)))))
        left -= len(rows)
    domains = {name: Domain.of([OFF_AIR, *usable]) for name, usable in zip(names, channels)}
    return Model(domains, tuple(constraints))


def _nearest_first(stations: int, chance: random.Random) -> Iterator[tuple[int, int]]:
    """Every pair of stations, which stand around cities that are about one unit apart."""
    import numpy

    side = math.sqrt(stations / _CITY_STATIONS)
    cities = [
        (chance.uniform(0, side), chance.uniform(0, side)) for _ in range(stations // _CITY_STATIONS + 1)
    ]
    around = chance.choices(cities, k=stations)
    places = numpy.array([complex(*(chance.gauss(at, _CITY_RADIUS) for at in city)) for city in around])
    firsts, seconds = numpy.triu_indices(stations, 1)
    for pair in numpy.argsort(abs(places[firsts] - places[seconds]), kind="stable"):
        yield int(firsts[pair]), int(seconds[pair])
