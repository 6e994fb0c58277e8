"""Features of an address, of a frontage, and of the one on the other.

Most of the last kind are residuals: how far the frontage is from where some rule of numbering would put the
address, counting from the nearest anchors or else from the street's ends. The rules are that numbers count
buildings, that listed addresses do, and that numbers measure distance. The networks learn when each holds.
"""

from dataclasses import dataclass

import numpy as np

from cspc.models.maps.arrays import logit, squash
from cspc.models.maps.scoring.chains import Chains, pick
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, HORSESHOE
from cspc.models.maps.scoring.network import Features
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.scoring.strides import gap_kinds
from cspc.models.maps.scoring.transitions import HEADINGS
from cspc.models.maps.town import Array

_SLACK, _HOUSE = 3.0, 6.0  # buildings by which a wholly doubtful anchor may be out, and metres to each
_TRAITS = ("size", "size in place", "size among neighbours", "slenderness", "attached houses", "margin")


@dataclass(frozen=True)
class Reference:
    """By hypothesis and step: an anchor to measure from, or else a virtual one at the street's end."""

    real: Array
    doubt: Array  # that it is on the building that it is taken to be on
    addresses: Array  # from it to the step's own address, in the list
    numbers: Array
    metres: Array
    mass: Array
    load: Array


class Emissions:
    def __init__(self, chains: Chains) -> None:
        self._chains = chains
        self.previous = self._reference(chains.previous_anchor, chains.first_step, -1)
        self.next = self._reference(chains.next_anchor, chains.last_step, 1)
        suffixed = chains.street.book.suffixed[chains.addresses]
        self.kinds = gap_kinds(chains.numbers, chains.gap // chains.stride, suffixed, chains.restarts)
        self._by_number, self._by_rank = (
            before / np.maximum(before - after, 1e-3)
            for before, after in (
                (self.previous.numbers, self.next.numbers),
                (self.previous.addresses, self.next.addresses),
            )
        )
        self.metres_by_number = self.previous.metres + self._by_number * (
            self.next.metres - self.previous.metres
        )
        self.mass_by_rank = self.previous.mass + self._by_rank * (self.next.mass - self.previous.mass)
        self._load_by_rank = self.previous.load + self._by_rank * (self.next.load - self.previous.load)
        self._either_side, self._numbers_to_either_side = self._from_either_side()

    def _reference(self, anchor: Array, end: Array, way: int) -> Reference:
        chains, real = self._chains, anchor >= 0
        state, steps = pick(chains.anchors, anchor), np.arange(anchor.shape[1])
        number_at_end = pick(chains.numbers, end) + way * chains.stride / 2
        return Reference(
            real,
            real * (1 - chains.street.locations.likelihood[pick(chains.addresses, anchor), 0]),
            steps - np.where(real, anchor, end + way / 2),
            chains.numbers - np.where(real, pick(chains.numbers, anchor), number_at_end),
            np.where(real, pick(chains.metres, state), chains.length * (way > 0)),
            np.where(real, pick(chains.mass, state), chains.total_mass * (way > 0)),
            np.where(real, pick(chains.load, state), chains.total_load * (way > 0)),
        )

    def _from_either_side(self) -> tuple[Array, Array]:
        """Metres going by other addresses' anchors of either parity, and the numbers to the nearest."""
        chains, street = self._chains, self._chains.street
        anchored, numbers = np.flatnonzero(street.anchors >= 0), street.book.first
        if not len(anchored):
            return np.zeros(chains.numbers.shape), np.full(chains.numbers.shape, np.inf)
        addresses = np.arange(len(numbers))
        sides = np.array(
            [np.searchsorted(anchored, addresses) - 1, np.searchsorted(anchored, addresses, "right")]
        )
        found, present = anchored[sides.clip(0, len(anchored) - 1)], (sides >= 0) & (sides < len(anchored))
        lead = numbers - numbers[found]
        metres = chains.metres[:, street.anchors[found]] + lead * chains.spacing[..., None]
        weight = present / (np.abs(lead) + 0.5) + 1e-9
        estimate = (metres * weight).sum(axis=1) / weight.sum(axis=0)
        return pick(estimate, chains.addresses), np.where(present, np.abs(lead), np.inf).min(axis=0)[
            chains.addresses
        ]

    def address_features(self) -> Features:
        """By hypothesis and step."""
        chains, street = self._chains, self._chains.street
        numbers, steps = chains.numbers, np.arange(len(street.book))
        strides, last = chains.gap / chains.stride, steps == chains.last_step
        suffixed = street.book.suffixed[chains.addresses]
        start = (chains.direction < 0).astype(int)
        end = np.where(chains.scheme == HORSESHOE, start, 1 - start)
        listed = chains.last_step - chains.first_step + 1
        features: dict[str, Array | float] = {
            "horseshoe": chains.scheme == HORSESHOE,
            "consecutive": chains.scheme == CONSECUTIVE,
            "first": chains.restarts,
            "last": last,
            "same number": (strides == 0) & ~chains.restarts,
            "next number": strides == 1,
            "next number but one": strides == 2,
            "gap": np.log1p(strides),
            "gap in metres": np.log1p(chains.gap * chains.spacing),
            "gap beside usual": np.log((chains.gap + 1) / (street.usual_gap * chains.stride / 2 + 1))
            * ~chains.restarts,
            "odd gap": chains.gap % 2,
            "gap before": np.log1p(np.roll(strides, 1, axis=1)) * ~chains.restarts,
            "gap after": np.log1p(np.roll(strides, -1, axis=1)) * ~last,
            "new hundred": (numbers // 100 > np.roll(numbers, 1, axis=1) // 100) & ~chains.restarts,
            "within hundred": numbers % 100 / 100,
            "number": np.log1p(numbers).clip(max=6),
            "suffixed": suffixed,
            "after suffixed": np.roll(suffixed, 1, axis=1) & ~chains.restarts,
            "width of range": np.log1p(street.book.last - street.book.first)[chains.addresses],
            "addresses before": np.log1p(steps - chains.first_step),
            "addresses after": np.log1p(chains.last_step - steps),
            "chain fill": np.log((listed + 1) / (chains.total_mass + 1)),
            "states": np.log(len(street.front)),
            "located": street.locations.located[chains.addresses],
            "closeness of any anchor": 1 / (1 + self._numbers_to_either_side / 8),
            "fill between anchors": np.log(
                (self.previous.addresses - self.next.addresses)
                / (np.abs(self.next.mass - self.previous.mass) + 1)
            ),
            "load between anchors": np.log(
                (self.previous.addresses - self.next.addresses)
                / (np.abs(self.next.load - self.previous.load) + 0.5)
            ),
            "anchors in order": squash(self.next.metres - self.previous.metres, 10),
            "spacing between anchors": np.log(
                (np.abs(self.next.metres - self.previous.metres) + 5)
                / ((self.previous.numbers - self.next.numbers) * chains.spacing + 5)
            ),
            "margin at start": squash(street.end_margins[start], 30),
            "margin at end": squash(street.end_margins[end], 30),
            "dead end at start": street.end_ranks[start] < 0,
            "dead end at end": street.end_ranks[end] < 0,
        }
        for name, reference in (("previous", self.previous), ("next", self.next)):
            features[f"has {name} anchor"] = reference.real
            features[f"doubt of {name} anchor"] = reference.doubt
            features[f"addresses to {name}"] = np.log1p(np.abs(reference.addresses))
            features[f"metres to {name}"] = np.log1p(np.abs(reference.numbers) * chains.spacing)
        return {**features, **street.strides.features(self.kinds), **street.context}

    def pair_features(self, steps: slice, states: Array) -> Features:
        """By hypothesis, step and state, for some steps and each hypothesis' own states."""
        chains, street, front = self._chains, self._chains.street, self._chains.street.front

        def by_step(values: Array) -> Array:
            return values[:, steps, None].astype(np.float32)

        def by_state(values: Array) -> Array:
            return (values[states] if values.ndim == 1 else pick(values, states))[:, None].astype(np.float32)

        def beyond(residual: Array, doubt: Array, unit: float = 1) -> Array:
            """What an anchor that may be a house or two out cannot explain."""
            if not doubt.any():
                return residual
            slack = by_step(_SLACK * unit * doubt)
            return np.asarray(residual - residual.clip(-slack, slack))

        def agreement(suggested: Array, scale: float) -> Array:
            return np.nan_to_num(2.5 - squash(np.abs(numbers - suggested), scale), copy=False)

        metres, mass, numbers = by_state(chains.metres), by_state(chains.mass), by_step(chains.numbers)
        mass_by_number = self.previous.mass + self._by_number * (self.next.mass - self.previous.mass)
        doubt = self.previous.doubt + self._by_rank * (self.next.doubt - self.previous.doubt)
        off_interpolation = beyond(metres - by_step(self.metres_by_number), doubt, _HOUSE)
        load = by_state(chains.load)
        off_load = beyond(load - by_step(self._load_by_rank), doubt)
        since_corner = by_state(np.where(chains.heading > 0, front.since[None], front.until[None]))
        block_length = by_state(front.since + front.until) + 1
        within_hundred = by_step(chains.numbers % 100)
        opposite, taken = (
            np.where(
                by_step(chains.numbers % 2) > 0,
                *(by_state(street.neighbours[p + name]) for p in ("even", "odd")),
            )
            for name in ("", " claims")
        )
        features = {
            "on expected side": by_state(front.side * street.aside**2) * by_step(chains.expected_side),
            "metres off interpolation": squash(off_interpolation, 5),
            "wall off interpolation": squash(
                np.maximum(np.abs(off_interpolation) - by_state(front.width / 2), 0), 4
            ),
            "buildings off interpolation by number": squash(
                beyond(mass - by_step(mass_by_number), doubt), 0.7
            ),
            "buildings off interpolation by rank": squash(
                beyond(mass - by_step(self.mass_by_rank), doubt), 0.7
            ),
            "load off interpolation": squash(off_load, 0.7),
            "wall off interpolation by load": squash(
                np.maximum(np.abs(off_load) - by_state(street.load / 2), 0), 0.7
            ),
            "metres off anchors of either side": squash(metres - by_step(self._either_side), 6)
            * by_step(np.isfinite(self._numbers_to_either_side)),
            "metres off count from zero": squash(metres - by_step(chains.numbers * chains.spacing), 15),
            "buildings off count from zero": squash(mass - by_step(chains.numbers / chains.stride - 0.25), 1),
            "metres off count from corner": squash(
                since_corner - within_hundred * np.float32(street.spacing), 15
            ),
            "share of block off hundred": since_corner / block_length - within_hundred / 100,
            "as far from corner as others": street.corners.fit(chains.numbers[:, steps, None], since_corner),
            "claimed by other parity": taken,
            "agrees with opposite side": agreement(opposite, 2 + 10 / street.spacing),
            "agrees with parallel streets": agreement(by_state(street.neighbours["parallel"]), 12)
            * np.float32(street.context["place grid"]),
        }
        for name, reference in (("previous", self.previous), ("next", self.next)):
            passed, expected = (
                mass - by_step(reference.mass),
                reference.metres + reference.numbers * chains.spacing,
            )
            residuals = {
                "addresses": passed - by_step(reference.addresses),
                "load": load - by_step(reference.load + reference.addresses),
                "numbers": passed - by_step(reference.numbers / chains.stride),
            }
            features[f"buildings from {name}"] = squash(passed, 0.5)
            for rule, residual in residuals.items():
                features[f"{rule} off {name}"] = squash(beyond(residual, reference.doubt), 0.7)
            features[f"metres off {name}"] = squash(
                beyond(metres - by_step(expected), reference.doubt, _HOUSE), 6
            )
        return features


def state_features(street: StreetData) -> Features:
    """By heading and state."""
    front, forward, before = street.front, HEADINGS[:, 0] > 0, street.mass_before()
    after, size = street.side_mass(front.side) - before, street.traits["size"]
    anchors = street.anchors[(street.anchors >= 0) & (street.locations.likelihood[:, 0] > 0.8)]
    return {
        "chance": logit(street.chance),
        "load": np.log(street.load / street.chance + 0.05),
        "size on street": size - np.average(size, weights=street.chance**2),
        "width": np.log1p(front.width),
        "depth": np.log1p(front.depth),
        "setback": np.log(3 + front.setback),
        "branch": squash(front.branch, 10),
        "aside": street.aside,
        "overshoot": squash(front.overshoot, 5),
        "buildings behind": squash(np.where(forward, before, after) - street.chance / 2, 0.5),
        "buildings ahead": squash(np.where(forward, after, before) - street.chance / 2, 0.5),
        "past junction": squash(np.where(forward, front.since, front.until), 20),
        "short of junction": squash(np.where(forward, front.until, front.since), 20),
        "holds anchor": np.isin(np.arange(len(front)), anchors),
        "claimed by other streets": squash(street.neighbours["claims"], 0.3),
        "doubt of parallel streets": street.neighbours["parallel doubt"],
        "street fill": street.context["street fill"],
        **{name: street.traits[name] for name in _TRAITS},
    }
