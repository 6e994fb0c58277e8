"""Choose among streets that share a name: by town and postcode, then by known addresses, then by size."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.input.addresses import Row, overlap
from cspc.models.maps.input.locality import Locality
from cspc.models.maps.input.names import StreetIndex
from cspc.models.maps.input.spelling import name_key
from cspc.models.maps.input.streets import MappedStreet, outline
from cspc.models.maps.town import Array, Town

Options = tuple[int, ...]  # the streets that bear a name
Groups = dict[Locality, list[int]]  # the rows that use it

_FRONTING = 60.0  # metres from a street, for counting its buildings
_OFF_STREET = 250.0  # metres
_IN_TOWN = 1000.0  # metres from something that is known to be in a town
_REACH = 6.0  # a known address speaks for about so many listed numbers on each side of it
_SIZE = 0.2  # the weight of the streets' sizes, beside 1 for a known address next door


def repeated_names(rows: list[Row], names: StreetIndex) -> set[str]:
    """The keys of names under which different towns list the same numbers."""
    return {
        name_key(names.names[options[0]])
        for options, groups in _grouped(rows, names).items()
        if any(_rivals(rows, groups, locality, 3) for locality in groups)
    }


def choose_streets(
    rows: list[Row], names: StreetIndex, town: Town, places: Collection[tuple[Locality, shapely.Point]] = ()
) -> list[Row]:
    """Move each row's entry to the street that it means. `places` are the towns that the map marks."""
    chooser = _Chooser(list(rows), town)
    chooser.drop_refuted_spellings(names)
    rows = chooser.rows.copy()
    grouped = _grouped(rows, names)
    contested = {
        options: groups
        for options, groups in grouped.items()
        if len(options) > 1 or any(_rivals(rows, groups, locality, 3) for locality in groups)
    }
    landmarks = [*places, *((row.locality, at) for row in rows if (at := chooser.position(row)) is not None)]
    for options, groups in grouped.items():
        if options not in contested:
            landmarks += [(locality, chooser.outlines[options[0]]) for locality in groups]
    for street, shape in zip(town.streets, chooser.outlines):
        if isinstance(street, MappedStreet):
            landmarks += [(locality, shape) for locality in street.localities]
    for locality, shape in landmarks:
        chooser.landmarks[locality].append(shape)
    for options, groups in contested.items():
        chooser.choose(options, groups)
    return chooser.rows


def _grouped(rows: list[Row], names: StreetIndex) -> dict[Options, Groups]:
    grouped: dict[Options, Groups] = defaultdict(lambda: defaultdict(list))
    for index, row in enumerate(rows):
        if row.entry:
            grouped[names.match(row.street).streets][row.locality].append(index)
    return grouped


def _rivals(rows: list[Row], groups: Groups, locality: Locality, least: int) -> list[Locality]:
    """The other localities that list this one's numbers, and so must mean another street."""
    own = [rows[index] for index in groups[locality]]
    return [
        other
        for other, indices in groups.items()
        if locality.differs(other) and overlap(own, [rows[index] for index in indices], least)
    ]


class _Chooser:
    def __init__(self, rows: list[Row], town: Town) -> None:
        self.rows, self._town = rows, town
        self.outlines = np.array([outline(street) for street in town.streets])
        self.landmarks: dict[Locality, list[shapely.Geometry]] = defaultdict(list)

    def position(self, row: Row) -> shapely.Geometry | None:
        if row.point:
            return shapely.Point(row.point)
        return None if row.building == UNKNOWN else self._town.footprints[row.building]

    def drop_refuted_spellings(self, names: StreetIndex) -> None:
        """A name is no slip for a street if every address that is known under it lies far from there."""
        gaps = defaultdict(list)
        for row in self.rows:
            if (
                row.entry
                and (match := names.match(row.street)).near
                and (at := self.position(row)) is not None
            ):
                gaps[name_key(row.street)].append(
                    shapely.distance(self.outlines[list(match.streets)], at).min()
                )
        refuted = {key for key, found in gaps.items() if min(found) > _OFF_STREET}
        for index, row in enumerate(self.rows):
            if row.entry and name_key(row.street) in refuted:
                self.rows[index] = row.off_map(names)

    def choose(self, options: Options, groups: Groups) -> None:
        everyone, located = [index for indices in groups.values() for index in indices], set()
        for index in everyone:
            if (at := self.position(self.rows[index])) is not None:
                self._send(index, options[shapely.distance(self.outlines[list(options)], at).argmin()], 1.0)
                located.add(index)
        numbers = sorted({entry[1] for index in everyone if (entry := self.rows[index].entry)})
        rank = {number: place for place, number in enumerate(numbers)}
        entries = {index: (e[0], rank[e[1]]) for index in everyone if (e := self.rows[index].entry)}
        least = 3 if len(options) == 1 else 1
        rivals = {locality: _rivals(self.rows, groups, locality, least) for locality in groups}
        nearest = {locality: self._nearest(options, locality) for locality in groups}
        taken: dict[Locality, tuple[int, float]] = {}
        for locality in sorted(groups, key=lambda one: (-nearest[one][1], -len(groups[one]), one)):
            asked = [index for index in groups[locality] if index not in located]
            lost = dict(taken[rival] for rival in rivals[locality] if rival in taken)
            free = [street for street in options if street not in lost]
            if nearest[locality][0] in free:
                taken[locality] = nearest[locality][0], 1.0
                chances = np.tile(np.equal(free, nearest[locality][0]), (len(asked), 1)).astype(float)
            elif free and asked:
                known = [
                    entries[index] for index in located if not locality.differs(self.rows[index].locality)
                ]
                chances = np.array(list(self._chances(free, known, [(entries[i][1], i) for i in asked])))
                if rivals[locality]:  # its rows go together, and a guess is no surer than those before it
                    doubt = 1 / (1 + len(rivals[locality])) if len(options) == 1 else 1.0
                    chances[:] = chances.mean(axis=0) * min([doubt, *lost.values()])
                    if _is_clear(chances[0]):
                        taken[locality] = free[chances[0].argmax()], chances[0].max()
            else:
                for index in asked:
                    self._leave(index, f"the map's street of that name seems not to be the one in {locality}")
                continue
            for index, own in zip(asked, chances):
                if _is_clear(own):
                    self._send(index, free[own.argmax()], float(own.max()))
                else:
                    advice = "give its town or postcode, and a known address there"
                    self._leave(index, f"the map has {len(options)} streets of that name; {advice}")

    def _nearest(self, options: Options, locality: Locality) -> tuple[int, int]:
        """The street that is clearly in the locality, or UNKNOWN; and how many landmarks say so."""
        by_postcode = [
            one for one in self.landmarks if locality.postcode and one.postcode == locality.postcode
        ]
        for alike in (by_postcode, [one for one in self.landmarks if locality.same_town(one)]):
            if shapes := [shape for one in alike for shape in self.landmarks[one]]:
                distances = shapely.distance(self.outlines[list(options), None], np.array(shapes))
                closest = distances.min(axis=1)
                best, second = np.sort([*closest, np.inf])[:2]
                if second > 2 * best + _FRONTING and (len(options) > 1 or best < _IN_TOWN):
                    return options[closest.argmin()], 1 + int((distances[closest.argmin()] < _IN_TOWN).sum())
        return UNKNOWN, 0

    def _chances(
        self, streets: list[int], known: list[tuple[int, int]], asked: list[tuple[int, int]]
    ) -> Iterator[Array]:
        """`known` pairs a street with a number's rank in the list, and `asked` a rank with its row."""
        near = self._buildings.query(self.outlines[streets], "dwithin", _FRONTING)[0]
        sizes = np.bincount(near, minlength=len(streets)) + 0.1
        ranks = [np.array([rank for own, rank in known if own == street]) for street in streets]
        for rank, index in asked:
            weights = np.array([rank in own for own in ranks], float)
            if not weights.any():
                weights = np.array([np.exp(-np.abs(own - rank) / _REACH).sum() for own in ranks])
                weights += [10 * self._in_range(street, self.rows[index]) for street in streets]
                weights += _SIZE * sizes / sizes.sum()
            yield weights / weights.sum()

    def _in_range(self, street: int, row: Row) -> bool:
        ends = (sorted((found.first, found.last)) for found in self._town.streets[street].ranges)
        return any(row.entry and low <= row.entry[1].first <= high for low, high in ends)

    @cached_property
    def _buildings(self) -> shapely.STRtree:
        return shapely.STRtree(self._town.footprints)

    def _send(self, index: int, street: int, chance: float) -> None:
        row = self.rows[index]
        assert row.entry is not None
        row = replace(row, entry=(street, row.entry[1]))
        doubt = "several streets have that name, and this is the likeliest"
        self.rows[index] = row.doubted(chance, doubt) if chance < 0.99 else row

    def _leave(self, index: int, reason: str) -> None:
        self.rows[index] = replace(self.rows[index], entry=None, certainty=0.0, problem=reason)


def _is_clear(chances: Array) -> bool:
    second, best = np.sort([0, *chances])[-2:]
    return bool(second < 0.95 * best)
