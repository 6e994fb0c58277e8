"""Real places with their true addresses, and the scenarios that are cut from them."""

import random
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely

from cspc.models.maps.book import UNKNOWN, Book, Entry
from cspc.models.maps.generator import invent_town
from cspc.models.maps.input.addresses import resolve, rows_of
from cspc.models.maps.input.assembly import assemble
from cspc.models.maps.input.layers import read_buildings, read_streets
from cspc.models.maps.input.names import StreetIndex
from cspc.models.maps.input.table import read_table
from cspc.models.maps.layout.frontages import Layout, derive_layout
from cspc.models.maps.numbers import HouseNumber, Notation
from cspc.models.maps.town import RESIDENTIAL, Array, Street, Town

# The share of the addresses that are listed, and the share whose building is given.
SCENARIOS = {"list": (1.0, 0.0), "list+10": (1.0, 0.1), "half-list+10": (0.5, 0.1)}
# These are for fitting only. In an overhang, some streets' lists run on past the edge of the map.
OVERHANG = "overhang"
_SHARES = SCENARIOS | {"list+60": (1.0, 0.6), "most-list": (0.88, 0.05), OVERHANG: (0.97, 0.08)}

Truth = dict[Entry, set[int]]


@dataclass(frozen=True)
class Case:
    """A list of addresses for a place, with the true buildings of each."""

    book: Book
    truth: list[set[int]]
    off_map: Array


@dataclass(frozen=True)
class Place:
    name: str
    layout: Layout
    truth: Truth

    def case(self, scenario: str, seed: int = 0) -> Case:
        listed_share, known_share = _SHARES[scenario]
        listed = random.Random(seed).sample(sorted(self.truth), round(listed_share * len(self.truth)))
        placed = [entry for entry in listed if self.truth[entry]]
        known = {entry: min(self.truth[entry]) for entry in placed[: round(known_share * len(self.truth))]}
        beyond = (
            self._beyond_the_map(random.Random(seed)) - set(self.truth) if scenario == OVERHANG else set()
        )
        entries = sorted([*listed, *beyond])
        book = Book.of({entry: known.get(entry, UNKNOWN) for entry in entries})
        return Case(
            book, [self.truth.get(e, set()) for e in entries], np.array([e in beyond for e in entries])
        )

    def with_horseshoes(self) -> "Place":
        """The place with every other street renumbered: odd numbers up, then even numbers back down."""
        truth = Truth()
        for street, group in groupby(sorted(self.truth), key=lambda entry: entry[0]):
            numbers = [number for _, number in group]
            turn = sum(
                max((n.first for n in numbers if n.first % 2 == odd), default=0) // 2 for odd in (0, 1)
            )
            for number in numbers:
                first = number.first // 2 + 1 if number.first % 2 else turn + 2 - number.first // 2
                renumbered = HouseNumber(first, number.suffix, first) if street % 2 else number
                truth[street, renumbered] = self.truth[street, number]
        return replace(self, truth=truth)

    def _beyond_the_map(self, chance: random.Random) -> set[Entry]:
        """Carry half the streets' numbers on in their own pattern, upward and, given room, downward."""
        beyond = set()
        for street, entries in groupby(sorted(self.truth), key=lambda entry: entry[0]):
            numbers = [number for _, number in entries]
            low, high = numbers[0].first, numbers[-1].first
            unit = 100 if low > 500 else 2
            period, reach = ((high - low) // unit + 1) * unit, (high - low) * chance.uniform(0.2, 2)
            for shift in (-period, period, 2 * period) if chance.random() < 0.5 else ():
                moved = [HouseNumber(n.first + shift, n.suffix, n.last + shift) for n in numbers]
                beyond |= {(street, n) for n in moved if max(0, low - reach) < n.first <= high + reach}
        return beyond


@cache
def invented_places() -> list[Place]:
    """Towns more regular than any real one, in which a street's mirror image fits as well as the truth."""
    places = []
    for seed, size in enumerate((2, 2, 3, 3, 4), start=100):
        invented, truth = invent_town(size, seed), Truth()
        lines = [
            Street(name, [shapely.get_coordinates(line)], [RESIDENTIAL])
            for name, line in invented.streets.items()
        ]
        for street, number, building in invented.addresses:
            if parsed := Notation().read(number):
                truth[list(invented.streets).index(street), parsed] = {building}
        town = Town(list(map(str, range(len(invented.footprints)))), np.array(invented.footprints), lines)
        places.append(Place(f"invented {seed}", derive_layout(town), truth))
    return places


def folders_in(data: Path) -> list[Path]:
    """The places under `data`, or `data` itself if it is one."""
    found = sorted(truth.parent for truth in (*data.glob("truth.csv"), *data.glob("*/truth.csv")))
    if not found:
        raise SystemExit(f"{data}: no truth.csv in it or in its folders")
    return found


def layer_file(folder: Path, layer: str) -> Path:
    return next(folder.glob(f"{layer}.geojson*"))


def read_place(folder: Path, most_addresses: int | None = None) -> Place:
    """Addresses on streets that the map lacks are left out."""
    town = assemble(
        read_buildings(layer_file(folder, "buildings"), {}), read_streets(layer_file(folder, "streets"), {})
    )
    names, index_of = (
        StreetIndex([street.name for street in town.streets]),
        {b: i for i, b in enumerate(town.ids)},
    )
    records = read_table(folder / "truth.csv", {})
    rows = rows_of(records, folder, names)
    notation, truth = Notation.of(row.number for row in rows), Truth()
    for row, record in zip(rows, records):
        if entry := resolve(row, names, notation).entry:
            truth.setdefault(entry, set()).update(index_of[b] for b in [record.cells["building"]] if b)
    if most_addresses and len(truth) > 1.5 * most_addresses:
        town, truth = _sector(town, truth, most_addresses)
    return Place(folder.name, derive_layout(town), truth)


def _sector(town: Town, truth: Truth, addresses: int) -> tuple[Town, Truth]:
    """A slice of the town from its middle to its edge, with whole streets."""
    centres = shapely.get_coordinates(shapely.centroid(town.footprints))
    middle = np.median(centres, axis=0)
    bearing = np.array(
        [np.arctan2(*(np.vstack(street.pieces).mean(axis=0) - middle)) for street in town.streets]
    )
    edge = np.sort(bearing[[street for street, _ in truth]])[addresses]
    streets, buildings = bearing <= edge, np.arctan2(*(centres - middle).T) <= edge
    for inside in (False, True):
        buildings[[b for (street, _), homes in truth.items() if streets[street] == inside for b in homes]] = (
            inside
        )
    street_index, building_index = (np.cumsum(kept).tolist() for kept in (streets, buildings))
    part = replace(
        town,
        ids=[name for name, kept in zip(town.ids, buildings) if kept],
        footprints=town.footprints[buildings],
        streets=[street for street, kept in zip(town.streets, streets) if kept],
    )
    return part, {
        (street_index[street] - 1, number): {building_index[b] - 1 for b in homes}
        for (street, number), homes in truth.items()
        if streets[street]
    }
