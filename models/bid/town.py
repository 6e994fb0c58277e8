"""The facts of a building-identification problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

Blocks = tuple[tuple[str, ...], ...]
SIDES = ("left", "right")


class Scheme(NamedTuple):
    """How streets are numbered. What is None is unknown, and the same for all the scheme's streets."""

    ascending: bool | None = None
    odd_side: str | None = None
    grid: int | None = None


class Street(NamedTuple):
    name: str
    left: Blocks = ()
    right: Blocks = ()
    phone_book: tuple[int, ...] = ()
    scheme: str | None = None  # None: a scheme of its own, of which nothing is known
    min: int = 1
    max: int = 99_999

    @property
    def sides(self) -> tuple[Blocks, Blocks]:
        return self.left, self.right


class Address(NamedTuple):
    street: str
    number: int


@dataclass(frozen=True)
class Town:
    streets: tuple[Street, ...]
    schemes: Mapping[str, Scheme] = field(default_factory=dict)
    landmarks: Mapping[str, Address] = field(default_factory=dict)
    optional: frozenset[str] = frozenset()

    @cached_property
    def buildings(self) -> dict[str, dict[str, int]]:
        """For each building, its streets, each with the side it stands on. Sides are numbered town-wide."""
        found: dict[str, dict[str, int]] = {}
        for at, street in enumerate(self.streets):
            for side, blocks in enumerate(street.sides, start=2 * at):
                for block in blocks:
                    for building in block:
                        found.setdefault(building, {})[street.name] = side
        return found

    @property
    def has_complete_phone_book(self) -> bool:
        return sum(len(street.phone_book) for street in self.streets) == len(self.buildings)
