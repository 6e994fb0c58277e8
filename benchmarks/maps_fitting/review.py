"""Fit the networks that review the candidates."""

from dataclasses import dataclass

import numpy as np

from cspc.models.maps.arrays import softmax
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring.lattice import Lattice
from cspc.models.maps.scoring.network import Weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.review import PASSES, SAY, all_features, fixed_features, judge, options
from cspc.models.maps.scoring.rounds import survey_place
from cspc.models.maps.town import Array
from maps_fitting.cases import Case, Place
from maps_fitting.training import Trainer, draw, fresh_network

_BATCH = 128
_EPOCHS = 3  # with more, it learns the streets by heart and grows overconfident


@dataclass(frozen=True)
class Exam:
    """A swept case with its answers."""

    lattice: Lattice
    right: Array  # by address and candidate
    asked: Array  # the addresses that were not given away


def examine(place: Place, case: Case, weights: Weights) -> Exam:
    lattice = Lattice(survey_place(place.layout, case.book, weights, Overrides()))
    right = np.array([[b in true for b in row] for row, true in zip(lattice.buildings.tolist(), case.truth)])
    asked = np.flatnonzero(
        (case.book.known == UNKNOWN) & (np.array(list(map(bool, case.truth))) | case.off_map)
    )
    return Exam(lattice, right & lattice.valid, asked)


def fit_review(exams: list[Exam]) -> Weights:
    steps = min(2500, _EPOCHS * sum(len(exam.asked) for exam in exams) // _BATCH)
    weights, chances = {}, [exam.lattice.chances for exam in exams]
    fixed = [fixed_features(exam.lattice).astype(np.float16) for exam in exams]
    for name in PASSES:
        features = [
            all_features(e.lattice, f, c).astype(np.float16) for e, f, c in zip(exams, fixed, chances)
        ]
        weights[name] = _fit_pass(exams, features, steps)
        chances = [judge(e.lattice, weights[name], f.astype(np.float32)) for e, f in zip(exams, features)]
    return weights


def _fit_pass(exams: list[Exam], tables: list[Array], steps: int) -> list[Array]:
    features = np.concatenate([table[exam.asked] for exam, table in zip(exams, tables)])
    valid = np.concatenate([exam.lattice.valid[exam.asked] for exam in exams])
    right = np.concatenate([exam.right[exam.asked] for exam in exams])
    right = np.column_stack([right, ~right.any(axis=1)])
    batches = draw([len(exam.asked) for exam in exams], steps, _BATCH, power=0.4)
    sample = features[batches[:30].ravel(), :5].reshape(-1, features.shape[-1])
    trainer = Trainer(fresh_network(sample, [48, 24, 2]), steps, rate=3e-3, decay=0.3)
    for rows in batches:
        batch = features[rows].astype(np.float32)
        layers = trainer.network.layers(batch.reshape(-1, batch.shape[-1]))
        outputs = layers[-1].reshape(*batch.shape[:2], 2)
        scores = options(outputs, batch, valid[rows])
        error = softmax(scores) - softmax(np.where(right[rows], scores, -1e4))
        slope = np.zeros((*batch.shape[:2], 2))
        slope[..., 0], slope[:, 0, 1] = error[:, :-1] / np.cosh(outputs[..., 0] / SAY) ** 2, error[:, -1]
        trainer.descend(layers, slope.reshape(-1, 2) / len(rows))
    return trainer.network.arrays
