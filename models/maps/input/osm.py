"""Buildings, streets and existing addresses from an OpenStreetMap extract."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from cspc.compiler.errors import InputError
from cspc.compiler.formats.source import read_bytes
from cspc.compiler.run import notes
from cspc.models.maps.input.layers import Layer
from cspc.models.maps.town import WGS84

_NOT_STREETS = ("platform", "bus_stop", "proposed")


class Tagged(NamedTuple):
    """An address that the map already holds."""

    street: str
    number: str
    building: str | None
    point: tuple[float, float] = (np.nan, np.nan)


def is_osm(path: Path) -> bool:
    return path.name.lower().endswith((".osm", ".pbf", ".osm.gz", ".osm.bz2"))


@dataclass
class Extract:
    file: Path
    addresses: list[Tagged] = field(default_factory=list)
    _footprints: dict[str, Any] = field(default_factory=dict)
    _lines: list[tuple[Any, str, str]] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Extract":
        import osmium

        if not path.is_file():
            read_bytes(path)  # which says why not
        extract, factory, broken = cls(path), osmium.geom.WKBFactory(), 0
        wanted = osmium.filter.KeyFilter("building", "highway", "addr:housenumber")
        try:
            for item in osmium.FileProcessor(str(path.resolve())).with_areas().with_filter(wanted):
                if item.is_node():
                    extract._add_node(item)
                elif item.is_way():
                    extract._add_way(item)
                elif item.is_area() and item.num_rings()[0]:
                    extract._add_area(item, shapely.from_wkb(factory.create_multipolygon(item)))
                elif item.is_area():
                    broken += 1
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(f"cannot read it as OpenStreetMap data: {error}", path) from None
        if broken:
            notes.info("%s: left out %d outlines that do not close", path, broken)
        return extract

    def buildings(self) -> Layer:
        if not self._footprints:
            raise InputError("it holds no buildings", self.file)
        return Layer(self.file, WGS84, np.array(list(self._footprints.values())), list(self._footprints), [])

    def streets(self) -> Layer:
        if not self._lines:
            raise InputError("it holds no named streets", self.file)
        lines, names, classes = map(list, zip(*self._lines))
        return Layer(self.file, WGS84, np.array(lines), names, classes)

    def _add_node(self, node: Any) -> None:
        if node.location.valid():
            self._add(node.tags, f"node/{node.id}", shapely.Point(node.lon, node.lat))

    def _add_area(self, area: Any, shape: Any) -> None:
        self._add(area.tags, f"{'way' if area.from_way() else 'relation'}/{area.orig_id()}", shape)

    def _add(self, tags: Any, name: str, shape: Any) -> None:
        is_building = tags.get("building", "no") not in ("no", "entrance")
        if is_building:
            self._footprints[name] = shape
        if number := tags.get("addr:housenumber"):
            street, point = tags.get("addr:street") or tags.get("addr:place", ""), shape.centroid
            self.addresses.append(Tagged(street, number, name if is_building else None, (point.x, point.y)))

    def _add_way(self, way: Any) -> None:
        if "name" in way.tags and way.tags.get("highway", _NOT_STREETS[0]) not in _NOT_STREETS:
            # An extract's edge may cut some nodes off.
            points = [(node.lon, node.lat) for node in way.nodes if node.location.valid()]
            if len(points) > 1:
                self._lines.append((shapely.LineString(points), way.tags["name"], way.tags["highway"]))
