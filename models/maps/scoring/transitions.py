"""The near moves from the building of one address to the building of the next, and their geometry.

Arrays are by heading (with the axis, then against it), move and state. Everything is measured in the frame of
someone who follows the numbers up, so a mirrored town looks the same.
"""

import numpy as np
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import dot, group_sum, leftward, logit, norm, squash
from cspc.models.maps.scoring.network import Features, prefixed
from cspc.models.maps.scoring.street import StreetData
from cspc.models.maps.town import Array

MOVES = 12
HEADINGS = np.array([1, -1])[:, None, None]

_CLOSEST = 12
_BUILDINGS_AHEAD = np.array([0.1, 0.4, 0.8, 1.2, 1.7, 2.3, 3, 4, 5, 6, 7, 8])[:, None]


class Transitions:
    """The first move of each state stays on it. `targets` is -1 where a state has too few moves."""

    def __init__(self, street: StreetData, headings: Array) -> None:
        """Only the `headings` that some hypothesis takes are worked out. Most streets soon have one."""
        self._headings = HEADINGS[np.isin(HEADINGS.ravel(), headings)]
        self._street, front = street, street.front
        self._mass, self._sources = street.mass_before(), np.arange(len(front))
        self._hand = self._headings * front.side
        self._kerb_order = np.lexsort((front.lap, front.ring))
        self._kerb_mass = np.empty(len(front), dtype=np.float32)
        self._kerb_mass[self._kerb_order] = np.cumsum(street.chance[self._kerb_order])
        self._ring_mass = group_sum(front.ring, street.chance)
        self.targets = self._choose_targets()
        self._away = front.centre[self.targets] - front.centre
        self.metres = norm(self._away)
        self.skipped = self._skipped(self.targets)

    def rows(self, backward: Array) -> Array:
        """The index of each heading in these arrays, given whether it is against the axis."""
        return np.asarray(backward % len(self._headings))

    def features(self) -> Features:
        street, front, targets = self._street, self._street.front, self.targets
        along = (front.along[targets] - front.along) * self._headings
        forward = dot(self._away, leftward(front.outward)) * -self._hand
        outward = dot(self._away, front.outward)
        same_side, moving = front.side[targets] == front.side, targets != self._sources
        rivals = (street.chance[targets] * moving * (targets >= 0)).astype(np.float32)
        closer = self.metres[:, None] < self.metres[:, :, None]
        size, aside, count = street.traits["size"], street.aside, len(front)
        each_end = {
            "chance": logit(street.chance),
            "load": np.log(street.load / street.chance + 0.05),
            "size": size - np.average(size, weights=street.chance**2),
            "width": np.log1p(front.width),
            "setback": np.log(3 + front.setback),
            "branch": squash(front.branch, 10),
            "aside": aside,
            "attached houses": street.traits["attached houses"],
        }
        load_before = street.mass_before(street.load)
        load_between = np.abs(load_before[targets] - load_before) - (street.load[targets] + street.load) / 2
        mass_ahead = np.where(self._headings > 0, street.side_mass(front.side) - self._mass, self._mass)
        return {
            "stays": ~moving,
            "same side": same_side,
            "crosses over": ~same_side * np.minimum(aside[targets], aside) ** 2,
            "touches": np.isin(self._sources * count + targets, street.walls[0] * count + street.walls[1]),
            "metres": np.log1p(self.metres),
            "metres along": squash(along, 4),
            "metres forward": squash(forward, 4),
            "metres forward of target": squash(
                dot(self._away, leftward(front.outward)[targets]) * -self._hand, 4
            ),
            "metres outward": squash(outward, 4),
            "change of setback": squash(np.abs(outward), 2),
            "turn": dot(front.outward, front.outward[targets]),
            "open ground": squash(np.abs(along) - (front.width + front.width[targets]) / 2, 4),
            "numbers along": squash(np.abs(along), 2 * street.spacing),
            "numbers across building": np.log((front.width + 2) / street.spacing),
            "buildings skipped": squash(self.skipped, 0.3),
            "load skipped": squash(np.maximum(load_between, 0) * same_side, 0.3),
            "buildings closer": squash((closer * rivals[:, None]).sum(axis=2), 0.3),
            "buildings closer ahead": squash(
                (closer * (rivals * (forward > 2) * same_side)[:, None]).sum(axis=2), 0.3
            ),
            "buildings skipped round kerb": squash(self._skipped_round_kerb(targets, self._hand), 0.3).clip(
                max=4
            ),
            "buildings skipped against kerb": squash(
                self._skipped_round_kerb(targets, -self._hand), 0.3
            ).clip(max=4),
            "buildings ahead": squash(mass_ahead, 0.5).clip(max=4),
            "crosses side street": (front.block[targets] != front.block) & same_side,
            "passes junction": front.junction[targets] != front.junction,
            "target past junction": squash(
                np.where(self._headings > 0, front.since[targets], front.until[targets]), 20
            ),
            "difference in size": np.abs(size[targets] - size),
            **prefixed("source", each_end, self._sources),
            **prefixed("target", each_end, targets),
            **{name: street.context[name] for name in ("street fill", "street share of unit gaps")},
        }

    def _skipped(self, targets: Array) -> Array:
        """How many addressed buildings are expected between two on the same side."""
        chance, side = self._street.chance, self._street.front.side
        between = np.abs(self._mass[targets] - self._mass) - (chance[targets] + chance) / 2
        return np.asarray(np.maximum(between, 0) * (side[targets] == side))

    def _skipped_round_kerb(self, targets: Array, hand: Array) -> Array:
        """The same on the way round the kerb, in and out of branches, with the houses on the given hand."""
        chance, ring = self._street.chance, self._street.front.ring
        lead = (self._kerb_mass[targets] - self._kerb_mass) * hand
        lead = lead + (lead <= 0) * self._ring_mass - np.where(hand > 0, chance[targets], chance)
        return np.where(ring[targets] == ring, np.maximum(lead, 0), 99)

    def _choose_targets(self) -> Array:
        """The building itself, those close by, and the next few on its side, the likelier ones first."""
        front, chance = self._street.front, self._street.chance
        closest = (
            cKDTree(front.centre).query(front.centre, list(range(1, min(_CLOSEST, len(front)) + 1)))[1].T
        )
        by_side = np.argsort(front.side, kind="stable")
        pool = [
            np.broadcast_to(
                np.vstack([self._sources, closest]), (len(self._headings), len(closest) + 1, len(front))
            ),
            self._ahead(by_side, self._headings * _BUILDINGS_AHEAD),
            self._ahead(self._kerb_order, self._hand * _BUILDINGS_AHEAD[:7]),
        ]
        targets = np.sort(np.concatenate(pool, axis=1), axis=1)
        likely = chance[targets]
        remoteness = norm(front.centre[targets] - front.centre) * (1 + 0.3 / np.sqrt(likely + 0.01))
        onward = (front.side[targets] == front.side) & ((targets - self._sources) * self._headings > 0)
        in_turn = (15 + 8 * self._skipped(targets)) / np.sqrt(likely)
        cost = np.where(onward, np.minimum(remoteness / 2, in_turn), remoteness)
        cost = np.minimum(cost, (10 + 20 * self._skipped_round_kerb(targets, self._hand)) / np.sqrt(likely))
        cost[targets == self._sources] = -1
        cost[np.diff(targets, axis=1, prepend=-1) == 0] = np.inf
        best = np.argsort(cost, axis=1, kind="stable")[:, : min(MOVES, len(front))]
        return np.take_along_axis(np.where(np.isfinite(cost), targets, -1), best, axis=1)

    def _ahead(self, order: Array, buildings: Array) -> Array:
        """The states that lie so many expected buildings past each state's own edge, in the given order."""
        chance = self._street.chance
        passed, edge = np.cumsum(chance[order]), np.empty(len(order))
        edge[order] = passed
        reached = np.searchsorted(passed, edge - chance * (buildings < 0) + buildings)
        return np.asarray(order[reached.clip(max=len(order) - 1)])
