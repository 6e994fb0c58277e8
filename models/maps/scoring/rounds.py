"""Sweep every street, learn from what was found, and sweep again.

This is expectation-maximisation (Dempster, Laird and Rubin) for the habits of the place, interleaved with
belief propagation (Pearl) between the streets that compete for a building.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from cspc.models.maps.arrays import group_sum, logit
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring import witnesses
from cspc.models.maps.scoring.clues import Clues, Tally
from cspc.models.maps.scoring.customs import FORBIDDEN, Customs
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.prior import BOTH, ELSEWHERE, HERE, chance_here, frontage_prior
from cspc.models.maps.scoring.runs import Task
from cspc.models.maps.scoring.steps import Pace
from cspc.models.maps.scoring.street import Alignment, align_street
from cspc.models.maps.scoring.stretch import ENOUGH_KNOWN, Stretch, stretches
from cspc.models.maps.town import Array

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # like `map`, results in order

ROUNDS = 3
_DOUBT = 0.03  # no street is surer than this that it uses a building, or that it does not


class Survey:
    """All that is believed about a place, as it stands between two rounds."""

    def __init__(self, layout: Layout, book: Book, weights: Weights, overrides: Overrides) -> None:
        self.layout, self.book, self.overrides = layout, book, overrides
        self._weights = {name: weights[name] for name in ("step", "role", "steps beyond")}
        self.prior = frontage_prior(layout, book, weights)
        self.chance = chance_here(self.prior)
        self.streets = list(stretches(layout, book, self.chance))
        self.alignments: list[Alignment] = []
        self.pace = first_pace(self.streets, overrides.metres_per_number)
        self.hundred_blocks = (
            has_hundred_blocks(book) if overrides.hundred_blocks is None else overrides.hundred_blocks
        )
        self.spacing = self._usual_spacing = weights["spacing"][0]
        self.ratios = Tally().ratios()
        self.parallel = np.full(len(layout.frontages), np.nan)
        self.across = np.full((2, len(layout.frontages)), np.nan)
        self._news = np.zeros(len(layout.frontages))  # log-likelihood ratios that a street uses a building
        self._open = np.ones((len(self.streets), 3), dtype=bool)
        if overrides.scheme is None:
            self._open[:, CONSECUTIVE] = _may_be_consecutive(self.streets)
        if self.streets:
            self.customs = Customs(layout, self.streets, weights["customs"][0], overrides)

    def sweep(self, mapper: Mapper = map) -> None:
        """One round over all streets."""
        self.alignments = list(mapper(align_street, self.tasks()))

    def tasks(self) -> list[Task]:
        expectation = self.customs.expectation()
        self._open &= expectation.max(axis=(2, 3)) > FORBIDDEN / 2
        return [self._task(*each) for each in zip(self.streets, expectation, self._open)]

    def learn(self) -> None:
        """Take in what the last round found."""
        self.belief = self.customs.learn(np.array([found.evidence for found in self.alignments]))
        self._open &= self.belief.sum(axis=(2, 3)) > 1e-4
        if self.overrides.metres_per_number is None:
            self.spacing = blend_spacing(
                np.sum([found.spacing for found in self.alignments], 0), self._usual_spacing
            )
        self.ratios = sum((found.tally for found in self.alignments), Tally()).ratios()
        for stretch, found in zip(self.streets, self.alignments):
            news = logit(found.use, _DOUBT) - logit(stretch.chance * self.pace.listed_share, _DOUBT)
            news[stretch.pinned[stretch.pinned >= 0]] = 0  # the prior has already told the rivals
            self._news[stretch.frontages] += 0.7 * (news - self._news[stretch.frontages])
        chance = self._hear_rivals().astype(np.float32)
        self.streets = [replace(stretch, chance=chance[stretch.frontages]) for stretch in self.streets]
        if self.overrides.hundred_blocks is None:
            self.hundred_blocks |= self._hundreds_change_at_junctions()
        self._call_witnesses()

    def _task(self, stretch: Stretch, expectation: Array, schemes: Array) -> Task:
        own = stretch.frontages
        clues = Clues(self.ratios, self.across[:, own], self.parallel[own], self.hundred_blocks)
        open_schemes = tuple(np.flatnonzero(schemes).tolist())
        return Task(stretch, self._weights, self.pace, self.spacing, clues, expectation, open_schemes)

    def _hear_rivals(self) -> Array:
        """The chance of each frontage, given the news from the building's other streets."""
        front, share, ratio = self.layout.frontages, self.pace.listed_share, np.exp(self._news)
        rivals = group_sum(front.building, self.chance) - self.chance
        claims = group_sum(front.building, self.chance * ratio) - self.chance * ratio
        elsewhere = (np.maximum(claims, 0) + 1e-3) / (np.maximum(rivals, 0) + 1e-3)
        # An unlisted address leaves its building looking vacant.
        both = self.prior[:, BOTH] * share**2
        here, there = (
            self.prior[:, c] * share + self.prior[:, BOTH] * share - both for c in (HERE, ELSEWHERE)
        )
        neither = np.maximum(1 - here - there - both, 1e-4)
        odds = (here + both * elsewhere) / (neither + there * elsewhere)
        shift = np.log(odds * (neither + there) / (here + both + 1e-12) + 1e-12)
        return np.asarray(expit(logit(self.chance) + shift).clip(2e-3, 0.998))

    def _hundreds_change_at_junctions(self) -> bool:
        """This finds hundred-blocks that are so full that the list shows no jump."""
        junctions = changes = 0
        for stretch, found in zip(self.streets, self.alignments):
            junction, hundred = stretch.front.junction[found.states[:, 0]], stretch.book.first // 100
            crosses = (found.previous >= 0) & (junction != junction[found.previous])
            junctions += crosses.sum()
            changes += (crosses & (hundred != hundred[found.previous])).sum()
        return bool(changes > 2 + junctions / 2)

    def _call_witnesses(self) -> None:
        front = self.layout.frontages
        sure_frontages, sure_numbers = [], []
        for stretch, found in zip(self.streets, self.alignments):
            along = stretch.front.along[found.states]
            # An address that may be one house out still tells how far the numbers have come.
            weight = found.chances * (np.abs(along - along[:, :1]) < 30)
            sure = weight.sum(axis=1)
            middle = (weight * along).sum(axis=1) / (sure + 1e-9)
            self.across[:, stretch.frontages] = witnesses.across(
                stretch.front, stretch.book.first, middle, sure
            )
            sure_frontages.append(stretch.frontages[found.states[sure > 0.6, 0]])
            sure_numbers.append(stretch.book.first[sure > 0.6])
        if self.hundred_blocks:
            used = np.concatenate([stretch.frontages for stretch in self.streets])
            placed = front[np.concatenate(sure_frontages)]
            self.parallel[used] = witnesses.parallel(front[used], placed, np.concatenate(sure_numbers))


def survey_place(
    layout: Layout, book: Book, weights: Weights, overrides: Overrides, mapper: Mapper = map
) -> Survey:
    survey = Survey(layout, book, weights, overrides)
    for _ in range(ROUNDS if survey.streets else 0):
        survey.sweep(mapper)
        survey.learn()
    return survey


def blend_spacing(counts: Array, usual: Array) -> Array:
    """The chance of each kind of gap by class of step, leaning on `usual` where steps are few."""
    counts = counts + 30 * usual
    return np.asarray(counts / counts.sum(axis=1, keepdims=True), dtype=np.float32)


def first_pace(streets: list[Stretch], metres_per_number: float | None = None) -> Pace:
    """Read the pace off the length of the streets and the spread of their lists."""
    listed = sum(min(len(s.book), 2 * s.chance.sum()) for s in streets)
    share = float(np.clip(listed / (1.06 * sum(s.chance.sum() for s in streets) + 1e-9), 0.02, 0.98))
    if metres_per_number is not None:
        return Pace(share, metres_per_number, given=True)
    paces = [s.metres_per_number for s in streets if len(s.book) > 5]
    return Pace(share, float(np.median(paces)) if paces else 8.0)


def _may_be_consecutive(streets: list[Stretch]) -> Array:
    """That scheme fits nearly anything, so it is tried only where known addresses show it, here or often."""
    shown = np.array([stretch.looks_consecutive for stretch in streets], dtype=bool)
    testable = sum((stretch.pinned >= 0).sum() >= ENOUGH_KNOWN for stretch in streets)
    return np.asarray(shown | (shown.sum() > 2 + testable / 3))


def has_hundred_blocks(book: Book) -> bool:
    """Whether the hundreds mostly change with a jump, as they do when each block starts a new one."""
    changes = (np.diff(book.street) == 0) & (np.diff(book.first // 100) > 0)
    typical = np.median(np.diff(book.first)[np.diff(book.street) == 0]) if changes.any() else 0
    jumps = (np.diff(book.first)[changes] > 10 + 4 * typical) & (book.first[1:][changes] % 100 < 30)
    return bool(jumps.sum() > max(2, len(jumps) / 2))
