"""An invented town with the untidiness of a real one.

It has bending streets in several pieces, terraces, semi-detached houses under one roof, garages, back lots,
vacant plots and a close with horseshoe numbering.
"""

import csv
import json
import random
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cspc.compiler.formats.output import replacing, write_text
from cspc.models.maps.arrays import leftward, unit
from cspc.models.maps.town import WGS84, Array, reproject

_AT_SEA = "+proj=tmerc +lat_0=45 +lon_0=-30 +datum=WGS84"  # so that it is mistaken for no real place
_BLOCK = np.array([190.0, 105.0])
_TREES = ("Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple", "Oak", "Rowan", "Willow")
_TRADES = ("Mill", "Church", "Market", "Forge", "Harbour", "Station", "Abbey", "Quarry", "Bridge", "Well")


@dataclass
class InventedTown:
    chance: random.Random
    streets: dict[str, Any] = field(default_factory=dict)
    footprints: list[Any] = field(default_factory=list)
    addresses: list[tuple[str, str, int]] = field(default_factory=list)  # street, number, building

    def build_along(
        self, name: str, side: int, numbers: "count[int]", terraced: bool, line: Any = None
    ) -> None:
        line, uniform = line or self.streets[name], self.chance.uniform
        position = uniform(8, 14)
        while position < line.length - 12:
            luck = self.chance.random()
            double = luck < 0.08 and not terraced
            width = uniform(6.5, 9) if terraced else uniform(9, 13) * (1.7 if double else 1)
            middle, setback = position + width / 2, 7 if terraced else uniform(9, 12)
            if luck > 0.95:
                next(numbers)  # a vacant plot keeps its number
            elif self._add(line, middle, side * setback, width, uniform(9, 13)):
                own = [next(numbers) for _ in range(1 + double)]
                self.addresses += [(name, str(number), len(self.footprints) - 1) for number in own]
                if 0.08 < luck < 0.14 and self._add(line, middle, side * (setback + 19), 10, 9):
                    self.addresses.append((name, f"{own[0]}A", len(self.footprints) - 1))
                elif 0.5 < luck < 0.85 and not terraced:
                    self._add(line, middle + width / 2, side * (setback + uniform(14, 18)), 3.5, 6)
            position += width + (0.3 if terraced else uniform(5, 9))

    def _add(self, line: Any, along: float, setback: float, width: float, depth: float) -> bool:
        """Build if the ground is free."""
        behind, point, ahead = shapely.get_coordinates(
            line.interpolate([max(along - 3, 0), along, along + 3])
        )
        forward = unit(ahead - behind)
        outward = leftward(forward) * np.sign(setback)
        wing, notch = self.chance.uniform(-0.2, 0.2), self.chance.choice([1, 1, 0.7])
        plan = np.array([(-0.5, 0), (0.5, 0), (0.5, notch), (wing, notch), (wing, 1), (-0.5, 1)]) * (
            width,
            depth,
        )
        shape = shapely.Polygon(point + outward * abs(setback) + plan @ [forward, outward]).simplify(0.01)
        if (
            shapely.dwithin(shape, list(self.streets.values()), 5).any()
            or shapely.intersects(shape.buffer(-0.2), self.footprints).any()
        ):
            return False
        self.footprints.append(shape)
        return True


def invent_town(size: int, seed: int) -> InventedTown:
    """`size` streets run east, and one fewer run north."""
    town = InventedTown(random.Random(seed))
    phase = town.chance.uniform(0, 6)

    def road(start: Array, end: Array) -> Any:
        points = np.linspace(start, end, 30)
        return shapely.LineString(points + 22 * np.sin(points[:, ::-1] / (130, 170) + phase))

    east, north = _BLOCK * (size - 2, size - 1)
    for row, tree in enumerate(_TREES[:size]):
        town.streets[f"{tree} Street"] = road(
            np.array([-70, row * _BLOCK[1]]), np.array([east + 70, row * _BLOCK[1]])
        )
    for column, trade in enumerate(_TRADES[: size - 1]):
        town.streets[f"{trade} Road"] = road(
            np.array([column * _BLOCK[0], 0]), np.array([column * _BLOCK[0], north + 60])
        )
    through = list(town.streets)
    town.streets["Orchard Close"] = close = road(np.array([0.0, 0]), np.array([-40.0, -130]))
    for index, name in enumerate(through):
        town.build_along(name, 1, count(1, 2), terraced=index == 1)
        town.build_along(name, -1, count(2, 2), terraced=index == 1)
    horseshoe = count(1)
    for line in (close, close.reverse()):
        town.build_along("Orchard Close", 1, horseshoe, False, line)
    return town


def write_town(town: InventedTown, folder: Path) -> None:
    """The two layers, a list that lacks a few addresses, a few known ones, and the truth."""
    order = town.chance.sample(range(len(town.footprints)), len(town.footprints))
    ids = {building: f"b{index}" for index, building in enumerate(order)}
    _write_layer(folder / "buildings.geojson", [({"id": ids[b]}, town.footprints[b]) for b in order])
    pieces = [
        ({"name": name, "highway": "residential"}, shapely.LineString(piece))
        for name, line in town.streets.items()
        for piece in (line.coords[:12], line.coords[11:][::-1])
    ]
    _write_layer(folder / "streets.geojson", pieces)
    truth = [(street, number, ids[building]) for street, number, building in town.addresses]
    listed = [row for row in truth if town.chance.random() < 0.97]
    known = [row for row in listed if town.chance.random() < 0.06]
    for name, rows, width in (("truth", truth, 3), ("addresses", listed, 2), ("known", known, 3)):
        with replacing(folder / f"{name}.csv") as scratch, scratch.open("w", newline="") as file:
            table = [("street", "number", "building"), *rows]
            csv.writer(file, lineterminator="\n").writerows(row[:width] for row in table)


def _write_layer(path: Path, features: list[tuple[dict[str, str], Any]]) -> None:
    shapes = shapely.transform(
        [shape for _, shape in features], lambda p: reproject(p, _AT_SEA, WGS84).round(7)
    )
    lines = [
        json.dumps(
            {"type": "Feature", "properties": fields, "geometry": shape.__geo_interface__},
            separators=(",", ":"),
        )
        for (fields, _), shape in zip(features, shapes)
    ]
    write_text(path, '{"type":"FeatureCollection","features":[\n' + ",\n".join(lines) + "\n]}\n")
