"""Invented places, more regular than any real one.

They teach what real data is too untidy to show: that a street which fits exactly is right, and that its
mirror image fits as well.
"""

import numpy as np
import shapely

from cspc.models.maps.generator import invent_town
from cspc.models.maps.numbers import HouseNumber, Notation
from cspc.models.maps.town import RESIDENTIAL, Street, Town
from cspc.models.maps.training.places import Place, Truth


def invented_place(size: int, seed: int) -> Place:
    """A town of the kind that `cspc generate town` makes."""
    invented, truth = invent_town(size, seed), Truth()
    for street, number, building in invented.addresses:
        if parsed := Notation().read(number):
            truth[list(invented.streets).index(street), parsed] = [building]
    streets = [
        Street(name, [shapely.get_coordinates(line)], [RESIDENTIAL])
        for name, line in invented.streets.items()
    ]
    return Place(
        Town(list(map(str, range(len(invented.footprints)))), np.array(invented.footprints), streets), truth
    )


def estate(rng: np.random.Generator) -> Place:
    """A few straight streets of equal houses. Their numbers run on past one end of the map, or past both."""
    houses, apart = int(np.exp(rng.uniform(1.6, 4.3))), rng.uniform(12, 30)
    setback, half = rng.uniform(11, 26), rng.uniform(3.5, min(7, 0.45 * apart))
    turn = np.exp(2j * np.pi * rng.random())
    centres, streets, truth, beyond = list[complex](), [], Truth(), set()
    for index in range(rng.choice([1, 1, 2, 3])):
        middle, hand = 1j * index * (2 * setback + 35), rng.choice([1, -1], p=[0.6, 0.4])
        ends = (middle + np.array([-rng.uniform(5, 35), (houses - 1) * apart + rng.uniform(5, 35)])) * turn
        streets.append(
            Street(chr(ord("A") + index), [np.column_stack([ends.real, ends.imag])], [RESIDENTIAL])
        )
        before, after = rng.integers(1, 70, 2) * (rng.random(2) < 0.7)
        for house in range(-before, houses + after):
            for odd in (0, 1):
                number = int(2 * (house + before + 1) - odd)
                entry = index, HouseNumber(number, "", number)
                if 0 <= house < houses:
                    truth[entry] = [len(centres)]
                    centres.append(middle + house * apart + 1j * setback * hand * (2 * odd - 1))
                else:
                    beyond.add(entry)
    corners = (np.array(centres)[:, None] + half * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])) * turn
    footprints = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    return Place(Town(list(map(str, range(len(centres)))), footprints, streets), truth, frozenset(beyond))
