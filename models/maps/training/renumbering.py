"""Data augmentation: a real district's buildings, numbered as another country would number them.

Few places in any training set use a given scheme, and without these the model would know it by those alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cspc.models.maps.arrays import dot, span
from cspc.models.maps.layout.frontages import Frontages, Layout
from cspc.models.maps.numbers import HouseNumber
from cspc.models.maps.town import Array
from cspc.models.maps.training.places import Truth

Numbered = tuple[Array, Array]  # numbers, and for each the index of its frontage


@dataclass(frozen=True)
class AddressedStreet:
    """The frontages that have an address, in the order in which the numbers are to rise."""

    front: Frontages
    direction: int
    odd: Array

    @property
    def metres(self) -> Array:
        along = self.front.along * self.direction
        return np.asarray(along - along[0] + self.front.width[0] / 2 + 5)

    def with_parity(self, numbers: Array) -> Numbered:
        return numbers.clip(2).astype(int) // 2 * 2 + self.odd, np.arange(len(numbers))


Scheme = Callable[[AddressedStreet], Numbered | None]  # None leaves the street as it is


def metric(rng: np.random.Generator) -> Scheme:
    """A number is the distance of the door from the street's start, as in Brazil and rural France."""
    unit, error = rng.choice([1, 1, 1, 0.6, 1.6, 3]), rng.uniform(0.5, 5)

    def number(street: AddressedStreet) -> Numbered:
        doors = street.metres + street.front.width * rng.uniform(-0.4, 0.4, len(street.front))
        start = rng.choice([rng.uniform(0, 20), rng.uniform(0, 1500)], p=[0.65, 0.35])
        return street.with_parity(
            (start + doors * rng.normal(1, 0.03) + rng.normal(0, error, len(doors))) / unit
        )

    return number


def grid(rng: np.random.Generator) -> Scheme:
    """A number is a coordinate, shared by parallel streets, as in much of North America."""
    unit, origin = rng.uniform(0.8, 3), rng.uniform(1500, 9000)

    def number(street: AddressedStreet) -> Numbered:
        heading = street.front.tangent.mean(axis=0) * street.direction
        start = dot(street.front.centre[0], heading / (np.hypot(*heading) + 1e-9)) + origin
        return street.with_parity((abs(start) + street.metres + rng.normal(0, 2, len(street.front))) / unit)

    return number


def hundred_blocks(rng: np.random.Generator) -> Scheme:
    """Each block starts a new hundred."""
    unit = rng.uniform(1.5, 4.5)

    def number(street: AddressedStreet) -> Numbered:
        front = street.front
        past_corner = (front.since if street.direction > 0 else front.until).clip(8) - 8
        within = past_corner / np.maximum(unit, (front.since + front.until) / 96)
        blocks = np.abs(front.junction - front.junction[0]) + rng.integers(1, 40)
        return street.with_parity(100 * blocks + (within + rng.normal(0, 0.7, len(front))).clip(0, 98))

    return number


def doors(rng: np.random.Generator) -> Scheme:
    """Every door and shop window has a number, as in Italy and Portugal."""
    apart, listed = rng.uniform(3, 9), rng.uniform(0.4, 1)

    def number(street: AddressedStreet) -> Numbered:
        counts = 1 + rng.poisson(
            (street.front.width / apart * rng.lognormal(0, 0.3, len(street.front)) - 1).clip(0, 25)
        )
        homes = np.repeat(np.arange(len(counts)), counts)
        odd = street.odd[homes]
        numbers = np.where(odd, 2 * np.cumsum(odd) - 1, 2 * np.cumsum(~odd))
        kept = rng.random(len(homes)) < listed
        return numbers[kept], homes[kept]

    return number


def in_sequence(rng: np.random.Generator) -> Scheme:
    """Some streets go up one side and back down the other, and some count along both sides at once."""
    horseshoes, consecutive = rng.uniform(0.2, 0.8), rng.choice([0.05, 0.7], p=[0.75, 0.25])

    def number(street: AddressedStreet) -> Numbered | None:
        homes = np.arange(len(street.front))
        if rng.random() > consecutive:
            if rng.random() > horseshoes:
                return None
            homes = np.r_[homes[street.odd], homes[~street.odd][::-1]]
        return np.cumsum(rng.geometric(0.88, len(homes))), homes

    return number


BY_DISTANCE = (metric, metric, grid, hundred_blocks)
BY_COUNT = (doors, in_sequence, in_sequence)  # these need most buildings to have an address


def renumbered(layout: Layout, truth: Truth, scheme: Scheme, rng: np.random.Generator) -> Truth:
    result, odd_hand = Truth(), rng.choice([1, -1])
    for index, street in _addressed_streets(layout, truth, odd_hand):
        if numbered := scheme(street):
            for number, building in zip(numbered[0].tolist(), street.front.building[numbered[1]].tolist()):
                result[index, HouseNumber(number, "", number)] = [building]
        else:
            result |= {entry: buildings for entry, buildings in truth.items() if entry[0] == index}
    return result


def _addressed_streets(layout: Layout, truth: Truth, odd_hand: int) -> Iterator[tuple[int, AddressedStreet]]:
    """Each street keeps the direction of its true numbers."""
    rows = [(street, number.first, homes[0]) for (street, number), homes in sorted(truth.items()) if homes]
    streets, numbers, buildings = np.array(rows).T
    found = layout.frontages.find(streets, buildings)
    streets, numbers, found = streets[found >= 0], numbers[found >= 0], found[found >= 0]
    for index in np.unique(streets).tolist():
        own = span(streets, index)
        along = layout.frontages.along[found[own]]
        direction = 1 if (along - along.mean()) @ numbers[own] >= 0 else -1
        front = layout.frontages[np.unique(found[own])[::direction]]
        yield index, AddressedStreet(front, direction, front.side * direction == odd_hand)
