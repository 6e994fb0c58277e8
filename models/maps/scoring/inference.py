"""Align every street, learn from what was found, and align them again.

The first round finds the place's conventions and each street's hypothesis. In the second each street also
hears what its neighbours placed and what the place's habits are, and drops the anchors that proved wrong.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cspc.models.maps.arrays import lookup, softmax, top
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring.alignment import CANDIDATES, Alignment, Task, align, batches
from cspc.models.maps.scoring.context import PlaceContext, between_landmarks
from cspc.models.maps.scoring.conventions import Conventions
from cspc.models.maps.scoring.corners import Corners, corner_counts
from cspc.models.maps.scoring.evidence import FORBIDDEN, evidence_features, excess, faults, tempered
from cspc.models.maps.scoring.hypotheses import HORSESHOE, ODD_EVEN_DIRECTION, SCHEME
from cspc.models.maps.scoring.locations import Locations
from cspc.models.maps.scoring.neighbours import settled, with_neighbours
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.prior import Prior
from cspc.models.maps.scoring.ranges import Ranges
from cspc.models.maps.scoring.revision import revised
from cspc.models.maps.scoring.street import StreetData, street_data
from cspc.models.maps.scoring.strides import Strides
from cspc.models.maps.town import Array

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # like `map`, results in order

ROUNDS = 2
_NEGLIGIBLE = 0.02  # a hypothesis less likely than this is not tried again
_REFUTED = 2.4  # one whose anchors have so many more faults than the best's is not tried at all
_FAULT = 2.0  # the logarithm of the odds against a hypothesis for each fault
_TELLING_STREETS = 10  # with two anchors or more
# The least chance of a frontage that is aligned. The first round tries many hypotheses, and can be rough.
_PLAUSIBLE_AT_FIRST, _PLAUSIBLE = 0.03, 0.015
_LANDMARKS = 3  # one placed address in so many is measured from, since neighbours' steps are too noisy


class Inference:
    """All that is believed about a place, as it stands between two rounds."""

    def __init__(self, layout: Layout, book: Book, weights: Weights, overrides: Overrides) -> None:
        self.layout, self.book, self.weights = layout, book, weights
        self.locations = Locations.of(layout, book)
        self.prior = Prior.of(layout, book, self.locations, weights.networks)
        self._overrides, self._ranges = overrides, Ranges.of(layout, book, self.prior.chance)
        # By address and candidate, the likeliest first. Before any round, only located addresses have one.
        found = layout.frontages.find(book.street[:, None], self.locations.buildings)
        self.chances, self.frontages = top(
            self.locations.likelihood * (found >= 0), found.clip(0), CANDIDATES
        )
        self.history: list[tuple[Array, Array]] = []  # those two after each round
        self.strides = Strides()
        self.streets = self._streets(self.prior, _PLAUSIBLE_AT_FIRST)
        if self.streets:
            self.faults = np.array([faults(street, street.anchors) for street in self.streets])
            self._anchor_counts = np.array([np.count_nonzero(street.anchors >= 0) for street in self.streets])
            fitting = np.array([excess(own).argmin() for own in self.faults])
            self.streets = self._informed(self.streets, [street.anchors for street in self.streets], fitting)
            self.conventions = Conventions(layout, self.streets, overrides)
            self.log_prior = self.conventions.given
            self.belief = softmax(self.log_prior)  # by street and hypothesis

    def run(self, mapper: Mapper = map) -> "Inference":
        while self.streets and len(self.history) < ROUNDS:
            self.next_round(mapper)
        return self

    def next_round(self, mapper: Mapper = map) -> None:
        if self.history:
            self.streets = self.revised_streets()
        self.absorb(self.alignments(mapper))

    def alignments(self, mapper: Mapper = map) -> list[Alignment]:
        tried = self.belief > _NEGLIGIBLE if self.history else self._worth_trying()
        tasks = [Task(street, np.flatnonzero(row)) for street, row in zip(self.streets, tried)]
        groups = batches(tasks)
        results = mapper(
            partial(align, self.weights.field(later=bool(self.history)), count_strides=not self.history),
            [[tasks[i] for i in own] for own in groups],
        )
        found = {index: one for own, batch in zip(groups, results) for index, one in zip(own, batch)}
        return [found[index] for index in range(len(tasks))]

    def _worth_trying(self) -> Array:
        """By street and hypothesis. Enough anchors tell the conventions, and rule out the rare ones."""
        allowed = self.log_prior > self.log_prior.max(axis=1, keepdims=True) + FORBIDDEN / 2
        tried = np.array([excess(*own) < _REFUTED for own in zip(self.faults, allowed)])
        if np.count_nonzero(self._anchor_counts > 1) < _TELLING_STREETS:
            return tried
        evidence = np.where(tried, -_FAULT * (self.faults[:, 0] + self.faults[:, 1] / 2), FORBIDDEN)
        belief = softmax(self.conventions.log_prior(evidence, self.weights.conventions) + evidence)
        return np.asarray(belief > _NEGLIGIBLE / 10)

    def absorb(self, alignments: list[Alignment]) -> None:
        if not self.history:
            features = evidence_features(self.streets, alignments, self.faults)
            evidence = tempered(alignments) + self.weights.networks["evidence"](features)[..., 0]
            evidence *= ((self.weights.trust + self._anchor_counts) / (1 + self._anchor_counts))[:, None]
            self.log_prior = self.conventions.log_prior(evidence, self.weights.conventions)
            self.belief = softmax(self.log_prior + evidence)
            self.strides = Strides(np.einsum("sh,shgk->gk", self.belief, [own.strides for own in alignments]))
        self.frontages, self.chances = np.zeros_like(self.frontages), np.zeros_like(self.chances)
        for street, found, belief in zip(self.streets, alignments, self.belief):
            chances, states = _mixture(found, belief)
            self.frontages[street.addresses], self.chances[street.addresses] = (
                street.frontages[states],
                chances,
            )
        self.history.append((self.frontages, self.chances))

    @property
    def placed(self) -> Array:
        """By frontage: how many addresses it is expected to have."""
        return np.bincount(self.frontages.ravel(), self.chances.ravel(), len(self.layout.frontages))

    def revised_streets(self) -> list[StreetData]:
        """The streets as the next round will see them."""
        prior = revised(self.prior, self.layout, self.placed, self.weights.networks["revision"])
        streets, counts = self._streets(prior, _PLAUSIBLE), self._corner_counts()
        total, sure = np.sum(counts, axis=0), settled(self.layout.frontages, self.frontages, self.chances)
        common = Corners.of(total)
        streets = [
            replace(
                street,
                anchors=self._confirmed_anchors(street),
                strides=self.strides,
                corners=Corners.of(total - own) if own.any() else common,
            )
            for street, own in zip(streets, counts)
        ]
        landmarks = [self._landmarks(street, sure[street.addresses]) for street in streets]
        return self._informed(streets, landmarks, self.belief.argmax(axis=1))

    def _streets(self, prior: Prior, plausible: float) -> list[StreetData]:
        return list(street_data(self.layout, self.book, self.locations, prior, self._ranges, plausible))

    def _corner_counts(self) -> list[Array]:
        front, counts = self.layout.frontages, []
        for street, rising in zip(self.streets, self.belief @ ODD_EVEN_DIRECTION):
            metres = (front.since if rising > 0 else front.until)[self.frontages[street.addresses]]
            counts.append(
                corner_counts(
                    street.book.first[:, None], metres, abs(rising) * self.chances[street.addresses]
                )
            )
        return counts

    def _landmarks(self, street: StreetData, sure: Array) -> Array:
        """By address: the state of an anchor or of every few that are settled, or else -1."""
        odd = street.book.first % 2 == 1
        chosen = sure & (np.where(odd, np.cumsum(odd), np.cumsum(~odd)) % _LANDMARKS == 1)
        return np.where(chosen, lookup(street.frontages, self.frontages[street.addresses, 0]), street.anchors)

    def _confirmed_anchors(self, street: StreetData) -> Array:
        """Each located address at its likeliest state, unless that is not where it was said to be."""
        states = lookup(street.frontages, self.frontages[street.addresses])
        matches = states[:, :, None] == street.located_states[:, None]
        plausible = (matches & (street.locations.likelihood[:, None] > 0.01)).any(axis=2)
        support = self.chances[street.addresses] * plausible
        best = states[np.arange(len(states)), support.argmax(axis=1)]
        return np.where(support.sum(axis=1) > 0.3, best, -1)

    def _informed(
        self, streets: list[StreetData], landmarks: list[Array], hypotheses: Array
    ) -> list[StreetData]:
        measures = list(map(between_landmarks, streets, landmarks, SCHEME[hypotheses] == HORSESHOE))
        self.context = PlaceContext.of(streets, self.book, self._overrides, measures)
        streets = list(map(self.context.applied_to, streets, measures))
        return with_neighbours(streets, self.layout.frontages, self.book, self.frontages, self.chances)


def _mixture(found: Alignment, belief: Array) -> tuple[Array, Array]:
    """By address: the chances of the likeliest states over all hypotheses, and those states."""
    belief = belief * np.isfinite(found.evidence)
    likely, belief = np.flatnonzero(belief > 1e-4), belief / belief.sum()
    states = np.hstack(list(found.states[likely]))
    chances = np.hstack(list(found.chances[likely] * belief[likely, None, None]))
    keys = states + (states.max() + 1) * np.arange(len(states))[:, None]
    _, first, group = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    totals = np.zeros(states.size)
    totals[first] = np.bincount(group, chances.ravel())
    return top(totals.reshape(states.shape), states, CANDIDATES)
