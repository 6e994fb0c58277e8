"""The few buildings that the alignments leave for each address, and how neighbours' choices hang together."""

from functools import cached_property

import numpy as np

from cspc.models.maps.arrays import norm
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring.hypotheses import ODD_EVEN, ODD_EVEN_DIRECTION, SCHEME
from cspc.models.maps.scoring.inference import Inference
from cspc.models.maps.town import Array

_SEEN = 0.005  # the least likelihood of a building that a point may stand for
_WINDOW = 4  # addresses each way along a chain


class Candidates:
    """Arrays by address and candidate. An address on a street with no buildings has no valid candidate."""

    def __init__(self, inference: Inference) -> None:
        self.inference, self.book = inference, inference.book
        self.frontages, self.chances = inference.frontages, inference.chances
        self.valid = self.chances > 1e-7
        self.buildings = self.gather(inference.layout.frontages.building)
        self.chance = inference.prior.chance.copy()  # by frontage, as the last round saw it
        # By address: the ones before and after it in its chain, or -1, and the way that odd/even chains run.
        self.previous, self.following = np.full((2, len(self.book)), -1)
        self.direction = np.zeros(len(self.book))
        for street, belief in zip(inference.streets, inference.belief):
            self.chance[street.frontages] = street.chance
            self.direction[street.addresses] = belief @ ODD_EVEN_DIRECTION
            chain = street.book.first % 2 * (belief @ (SCHEME == ODD_EVEN) > 0.5)
            for parity in (0, 1):
                members = street.addresses.start + np.flatnonzero(chain == parity)
                self.previous[members[1:]], self.following[members[:-1]] = members[:-1], members[1:]

    def gather(self, by_frontage: Array) -> Array:
        return np.asarray(by_frontage[self.frontages])

    def mean_along(self, step: Array, values: Array) -> Array:
        """By address: the mean of its value and a few more, each a `step` (previous or following) further."""
        total, count, near = values.astype(float), np.ones(len(values)), step
        for _ in range(_WINDOW):
            total += (near >= 0) * values[near]
            count += near >= 0
            near = np.where(near >= 0, step[near], near)
        return np.asarray(total / count)

    @cached_property
    def at_first(self) -> Array:
        """Their chances after the first round."""
        frontages, chances = self.inference.history[0]
        return np.asarray(
            ((self.frontages[:, :, None] == frontages[:, None]) * chances[:, None]).sum(axis=2) * self.valid
        )

    @cached_property
    def as_seen(self) -> Array:
        """Whether each is a building that its address' location may stand for."""
        locations = self.inference.locations
        seen_at = np.where(locations.likelihood > _SEEN, locations.buildings, UNKNOWN)
        return np.asarray((self.buildings[:, :, None] == seen_at[:, None]).any(axis=2))

    @cached_property
    def disputed(self) -> Array:
        """By address: if it is located, the chance that its chain does not put it where it was seen."""
        return np.asarray(self.inference.locations.located * (1 - (self.chances * self.as_seen).sum(axis=1)))

    def loads(self, chances: Array) -> Array:
        """By building: how many addresses it is expected to have."""
        return np.bincount(
            self.buildings.ravel(), chances.ravel(), len(self.inference.layout.footprints.area)
        )

    @cached_property
    def conditionals(self) -> list[Array]:
        """Given a candidate, the chance of each candidate of the previous address, and of the following one.

        It is an estimate: pairs of close buildings, scaled to the marginals by proportional fitting.
        """
        centre = self.gather(self.inference.layout.frontages.centre)
        metres = norm(centre[:, :, None] - centre[self.previous][:, None])
        joint = np.where(metres > 0, 1 / (1 + (metres / 20) ** 4), 0.05).astype(np.float32)
        own = self.chances / (self.chances.sum(axis=1, keepdims=True) + 1e-9) + 1e-9
        for _ in range(12):
            joint *= (own / joint.sum(axis=2))[:, :, None]
            joint *= (own[self.previous] / joint.sum(axis=1))[:, None]
        return [
            pairs / pairs.sum(axis=2, keepdims=True)
            for pairs in (joint, joint[self.following].swapaxes(1, 2))
        ]
