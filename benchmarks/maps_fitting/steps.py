"""Fit the model of a street: the network for near steps, the tables for the rest, and the customs."""

from dataclasses import dataclass, field

import numpy as np

from cspc.models.maps.scoring import gaps
from cspc.models.maps.scoring.customs import LOCAL_FEATURES, Customs, fit_weights
from cspc.models.maps.scoring.hypotheses import CONSECUTIVE, HORSESHOE, ODD_EVEN, SIGNS, chains
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.prior import chance_here, frontage_prior
from cspc.models.maps.scoring.rounds import blend_spacing, first_pace
from cspc.models.maps.scoring.steps import FAR_CELLS, MASSES, NEAR, NEAR_CELLS, Pace, Steps
from cspc.models.maps.scoring.stretch import Stretch, stretches
from cspc.models.maps.scoring.transitions import ROLES, listed_mass
from cspc.models.maps.town import Array
from maps_fitting.cases import Case, Place
from maps_fitting.training import Trainer, draw, fresh_network


@dataclass
class Walks:
    """The true walks along the streets of one case. Tables hold events, then chances for them."""

    features: list[Array] = field(default_factory=list)
    cells: list[Array] = field(default_factory=list)
    outcomes: list[Array] = field(default_factory=list)  # scheme, near steps on offer, the one taken, kind
    far: Array = field(default_factory=lambda: np.zeros((2, 2, gaps.KINDS, FAR_CELLS)))
    opening: Array = field(default_factory=lambda: np.zeros((2, 3, len(MASSES) + 1)))
    closing: Array = field(default_factory=lambda: np.zeros((2, len(MASSES) + 1)))
    kinds: Array = field(default_factory=lambda: np.zeros((2, gaps.KINDS)))
    customs: tuple[Array, Array] = (np.zeros(0), np.zeros(0))  # features, and the true hypothesis

    def add(self, steps: Steps, pace: Pace, states: Array, hypothesis: tuple[int, int, int]) -> None:
        scheme, odd_hand, _ = hypothesis
        features, cells, book = steps.features(pace), steps.near_cells(), steps.stretch.book
        for even, members in enumerate(chains(book, scheme)):
            path, hand = states[members], odd_hand ^ even
            if (path < 0).all():
                continue
            kinds = np.append(gaps.gap_kinds(book[members], scheme), 0)
            one, other = path, np.append(path[1:], steps.size)  # the last step leads nowhere
            one, other, kinds = (column[(one >= 0) & (other >= 0)] for column in (one, other, kinds))
            taken = steps.target[hand, one] == other[:, None]
            slot = np.where(taken.any(axis=1), taken.argmax(axis=1), -1)
            padding = ((0, 0), (0, NEAR - taken.shape[1]), (0, 0))
            self.features.append(np.pad(features[hand, one], padding, "edge").astype(np.float16))
            self.cells.append(np.pad(cells[hand, one], padding[:2]))
            self.outcomes.append(np.column_stack(np.broadcast_arrays(scheme, taken.shape[1], slot, kinds)))
            far = (slot < 0) & (other < steps.size)
            np.add.at(self.far[0, scheme], (kinds[far], steps.far_cell[hand, one[far], other[far]]), 1)
            offered = np.tile(steps.stretch.chance, (len(one), 1))
            np.put_along_axis(offered, steps.target[hand, one], 0, axis=1)
            self.far[1, scheme] += np.bincount(steps.far_cell[hand, one].ravel(), offered.ravel(), FAR_CELLS)
            self.kinds[scheme] += np.bincount(kinds[:-1], minlength=gaps.KINDS)
            if scheme == ODD_EVEN:
                self._add_ends(steps, pace, path[path >= 0], hand, gaps.opening_kind(book[members]))

    def spacing(self) -> Array:
        _, _, slot, kind = self.outcomes[0].T
        near, counts = np.flatnonzero(slot >= 0), np.zeros((NEAR_CELLS, gaps.KINDS))
        np.add.at(counts, (self.cells[0][near, slot[near]], kind[near]), 1)
        return counts

    def _add_ends(self, steps: Steps, pace: Pace, path: Array, hand: int, opening: int) -> None:
        listed, side = listed_mass(steps, pace), steps.stretch.front.side
        behind, ahead = (np.searchsorted(MASSES, mass[hand] * listed) for mass in (steps.behind, steps.ahead))
        self.opening[0, opening, behind[path[0]]] += 1
        offered = steps.stretch.chance * listed * (side == side[path[0]])
        self.opening[1, opening] += np.bincount(behind, offered, len(MASSES) + 1)
        self.closing[0, ahead[path[-1]]] += 1
        self.closing[1] += np.bincount(ahead[path], minlength=len(MASSES) + 1)


def walk(place: Place, case: Case, weights: Weights) -> Walks:
    chance = chance_here(frontage_prior(place.layout, case.book, weights))
    streets, walks = list(stretches(place.layout, case.book, chance)), Walks()
    pace, truth = first_pace(streets), np.zeros((len(streets), 3, 2, 2))
    for stretch, belief in zip(streets, truth):
        states = true_states(stretch, case)
        if (states >= 0).sum() > 2:
            hypothesis = true_hypothesis(stretch, states)
            belief[hypothesis] = 1
            if hypothesis[0] != CONSECUTIVE:
                walks.add(Steps(stretch), pace, states, hypothesis)
    features = Customs(place.layout, streets, np.zeros(0), Overrides()).with_neighbours(truth)
    clear = truth.any(axis=(1, 2, 3))
    walks.customs = features[clear].reshape(clear.sum(), 12, -1), truth[clear].reshape(-1, 12)
    for parts in (walks.features, walks.cells, walks.outcomes):
        parts[:] = [np.concatenate(parts)]
    return walks


def true_states(stretch: Stretch, case: Case) -> Array:
    state_of = {building: state for state, building in enumerate(stretch.front.building.tolist())}
    return np.array(
        [max((state_of.get(b, -1) for b in true), default=-1) for true in case.truth[stretch.addresses]]
    )


def true_hypothesis(stretch: Stretch, states: Array) -> tuple[int, int, int]:
    """The scheme, hand and side that describe the truth best."""
    book, front = stretch.book[states >= 0], stretch.front[states[states >= 0]]
    signs = np.where(book.first % 2, 1, -1)
    sided = front.side * signs
    next_number = np.diff(book.first) % 2 == 1
    crossings = (np.diff(front.side) != 0)[next_number]
    if abs(sided.mean()) > 0.6 or len(crossings) < 2 or crossings.mean() > 0.7:
        runs = [
            signs[run[1:]] * _progress(front.along[run], front.side[run]) for run in chains(book, ODD_EVEN)
        ]
        return ODD_EVEN, int(np.concatenate(runs).sum() < 0), int(sided.sum() < 0)
    by_hand, by_axis = _progress(front.along, front.side).sum(), np.sign(np.diff(front.along)).sum()
    if abs(by_axis) > abs(by_hand) + 2:
        return CONSECUTIVE, int(by_axis < 0), 0
    return HORSESHOE, int(by_hand < 0), int(front.side[0] == SIGNS[1])


def _progress(along: Array, side: Array) -> Array:
    return np.clip(np.diff(along) / 10, -1, 1) * (side[1:] + side[:-1]) / 2


def fit_steps(cases: list[Walks], steps: int = 12000) -> Weights:
    weight = [len(walks.outcomes[0]) ** -0.5 * 70 for walks in cases]
    far, opening, closing, kinds = (
        sum(w * getattr(walks, table) for w, walks in zip(weight, cases))
        for table in ("far", "opening", "closing", "kinds")
    )
    tables = [
        (far[0] + 0.05) / (far[1] + 500),
        (opening[0] + 0.05) / (opening[1] + 1),
        (closing[0] + 0.1) / (closing[1] + 1),
        (kinds + 1) / (kinds + 1).sum(axis=1, keepdims=True),
    ]
    counts = sum(w * walks.spacing() for w, walks in zip(weight, cases))
    spacing = blend_spacing(counts, tables[-1][ODD_EVEN])
    return {
        "spacing": [spacing],
        "step": _fit_network(cases, spacing, steps),
        "role": _silent_network(cases),
        "steps beyond": [table.astype(np.float32) for table in tables],
        "customs": [_fit_customs(cases)],
    }


def _fit_network(cases: list[Walks], usual: Array, steps: int) -> list[Array]:
    """Poisson regression, so that a score's exponential is the step's chance with no normalising."""
    features, cells, outcomes = (
        np.concatenate([getattr(walks, part)[0] for walks in cases])
        for part in ("features", "cells", "outcomes")
    )
    sizes = [len(walks.outcomes[0]) for walks in cases]
    spacings = np.array([usual, *(blend_spacing(walks.spacing(), usual) for walks in cases)])
    # A third of the rows stand for a first round, in which the place's own spacing is not yet known.
    spacing_of = np.repeat(np.arange(1, len(cases) + 1), sizes) * (np.arange(len(cells)) % 3 > 0)
    batches = draw(sizes, steps, 128)
    sample = features[batches[:20].ravel()].reshape(-1, features.shape[-1])
    trainer, each = (
        Trainer(fresh_network(sample, [64, 48, 2 * gaps.KINDS]), steps),
        np.arange(batches.shape[1]),
    )
    trainer.network.arrays[-1] -= 3
    for rows in batches:
        scheme, offered, slot, kind = outcomes[rows].T
        layers = trainer.network.layers(features[rows].reshape(-1, features.shape[-1]).astype(np.float32))
        scores = layers[-1].reshape(len(rows), NEAR, 2, gaps.KINDS)[each, :, scheme]
        error = np.exp(scores.clip(-20, 3)) * spacings[spacing_of[rows, None], cells[rows]]
        error[np.arange(NEAR) >= offered[:, None]] = 0
        error[each, slot, kind] -= slot >= 0
        slope = np.zeros((len(rows), NEAR, 2, gaps.KINDS), dtype=np.float32)
        slope[each, :, scheme] = error / len(rows)
        trainer.descend(layers, slope.reshape(layers[-1].shape))
    return trainer.network.arrays


def _silent_network(cases: list[Walks]) -> list[Array]:
    arrays = fresh_network(np.concatenate([walks.features[0][::10, 0] for walks in cases]), [32, 2 * ROLES])
    arrays[-2][:] = 0
    return arrays


def _fit_customs(cases: list[Walks]) -> Array:
    features, truth = map(np.concatenate, zip(*(walks.customs for walks in cases)))
    count = features.shape[-1]
    weights = fit_weights(
        features, 30 * (truth - 1), np.zeros(truth.shape), np.zeros(count), np.full(count, 2.0)
    )
    weights[2:LOCAL_FEATURES] *= [0.4, 0.4, 0, 0, 0, 0, 0.6]  # no compass holds everywhere, and few habits do
    return weights.astype(np.float32)
