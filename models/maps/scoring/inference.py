"""Align every street, learn from what was found, and align them again.

The first round finds the place's conventions and each street's hypothesis. In the second each street also
hears what its neighbours placed, and leaves out the anchors that proved wrong.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from cspc.models.maps.arrays import group_sum, lookup, softmax, top
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring.alignment import CANDIDATES, Alignment, Task, align, batches
from cspc.models.maps.scoring.context import PlaceContext
from cspc.models.maps.scoring.conventions import Conventions
from cspc.models.maps.scoring.evidence import FORBIDDEN, evidence_features, excess, faults, tempered
from cspc.models.maps.scoring.locations import Locations
from cspc.models.maps.scoring.neighbours import with_neighbours
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.prior import frontage_prior
from cspc.models.maps.scoring.street import StreetData, street_data
from cspc.models.maps.town import Array

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # like `map`, results in order

ROUNDS = 2
_NEGLIGIBLE = 0.01  # a hypothesis less likely than this is not tried again
_REFUTED = 3.0  # one whose anchors have so many more faults than the best's is not tried at all
_EXCLUSIVE = 0.75  # the share of a frontage's chance that it loses to another street's claim on its building


class Inference:
    """All that is believed about a place, as it stands between two rounds."""

    def __init__(self, layout: Layout, book: Book, weights: Weights, overrides: Overrides) -> None:
        self.layout, self.book, self.weights = layout, book, weights
        self.locations = Locations.of(layout, book)
        self.prior, self.load = frontage_prior(layout, book, self.locations, weights.networks)  # by frontage
        self._initial = list(street_data(layout, book, self.locations, self.prior, self.load))
        # By address and candidate, the likeliest first. Before any round, only located addresses have one.
        found = layout.frontages.find(book.street[:, None], self.locations.buildings)
        self.chances, self.frontages = top(
            self.locations.likelihood * (found >= 0), found.clip(0), CANDIDATES
        )
        self.history: list[tuple[Array, Array]] = []  # those two after each round
        self.streets: list[StreetData] = []
        if self._initial:
            self.context = PlaceContext.of(self._initial, book, overrides)
            self.streets = self._informed(self._initial)
            self.conventions = Conventions(layout, self.streets, overrides)
            self.log_prior = self.conventions.given
            self.belief = softmax(self.log_prior)  # by street and hypothesis
            self.faults = np.array([faults(street, street.anchors) for street in self.streets])

    def run(self, mapper: Mapper = map) -> "Inference":
        while self.streets and len(self.history) < ROUNDS:
            self.next_round(mapper)
        return self

    def next_round(self, mapper: Mapper = map) -> None:
        if self.history:
            self.streets = self.revised_streets()
        self.absorb(self.alignments(mapper))

    def alignments(self, mapper: Mapper = map) -> list[Alignment]:
        if self.history:
            tried = self.belief > _NEGLIGIBLE
        else:
            allowed = self.log_prior > self.log_prior.max(axis=1, keepdims=True) + FORBIDDEN / 2
            tried = np.array([excess(*own) < _REFUTED for own in zip(self.faults, allowed)])
        tasks = [Task(street, np.flatnonzero(row)) for street, row in zip(self.streets, tried)]
        groups = batches(tasks)
        results = mapper(partial(align, self.weights.networks), [[tasks[i] for i in own] for own in groups])
        found = {index: one for own, batch in zip(groups, results) for index, one in zip(own, batch)}
        return [found[index] for index in range(len(tasks))]

    def absorb(self, alignments: list[Alignment]) -> None:
        if not self.history:
            features = evidence_features(self.streets, alignments, self.faults)
            evidence = tempered(alignments) + self.weights.networks["evidence"](features)[..., 0]
            self.log_prior = self.conventions.log_prior(evidence, self.weights.conventions)
            self.belief = softmax(self.log_prior + evidence)
        self.frontages, self.chances = np.zeros_like(self.frontages), np.zeros_like(self.chances)
        for street, found, belief in zip(self.streets, alignments, self.belief):
            chances, states = _mixture(found, belief)
            self.frontages[street.addresses], self.chances[street.addresses] = (
                street.frontages[states],
                chances,
            )
        self.history.append((self.frontages, self.chances))

    def revised_streets(self) -> list[StreetData]:
        """The streets as the next round will see them."""
        front = self.layout.frontages
        load = np.bincount(self.frontages.ravel(), self.chances.ravel(), len(front)).clip(max=1)
        listed = np.zeros(len(front))
        for street in self._initial:
            listed[street.frontages] = street.chance * min(street.fill, 1)
        # Other streets' claims were partly foreseen by the prior, so only the surprise counts.
        claimed, foreseen = ((group_sum(front.building, own) - own).clip(0, 1) for own in (load, listed))
        ratio = (1 - _EXCLUSIVE * claimed) / (1 - _EXCLUSIVE * foreseen)
        revised = []
        for street in self._initial:
            odds = street.chance / (1 - street.chance) * ratio[street.frontages] ** 1.5
            chance = (odds / (1 + odds)).astype(np.float32)
            load, anchors = street.load * chance / street.chance, self._confirmed_anchors(street)
            revised.append(replace(street, chance=chance, load=load, anchors=anchors))
        return self._informed(revised)

    def _confirmed_anchors(self, street: StreetData) -> Array:
        """Each located address at its likeliest state, unless that is not where it was said to be."""
        states = lookup(street.frontages, self.frontages[street.addresses])
        matches = states[:, :, None] == street.located_states[:, None]
        plausible = (matches & (street.locations.likelihood[:, None] > 0.01)).any(axis=2)
        support = self.chances[street.addresses] * plausible
        best = states[np.arange(len(states)), support.argmax(axis=1)]
        return np.where(support.sum(axis=1) > 0.3, best, -1)

    def _informed(self, streets: list[StreetData]) -> list[StreetData]:
        streets = [self.context.applied_to(street) for street in streets]
        streets = [
            replace(s, context=s.context | {"later round": float(bool(self.history))}) for s in streets
        ]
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
