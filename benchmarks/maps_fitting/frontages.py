"""Fit the networks that say which streets a building is on."""

import numpy as np

from cspc.models.maps.arrays import softmax
from cspc.models.maps.scoring.network import Network, Weights
from cspc.models.maps.scoring.prior import ELSEWHERE, HERE, PASSES, context_features, own_features
from cspc.models.maps.town import Array
from maps_fitting.cases import SCENARIOS, Place
from maps_fitting.training import fit_classifier


def fit_frontages(places: list[Place], steps: int = 6000) -> Weights:
    cases = [
        (place, place.case(scenario, seed=1).book)
        for place in places
        for scenario in SCENARIOS
        if len(place.truth) < 7000 or scenario != "list"
    ]
    labels = {place.name: _labels(place) for place in places}
    alone = [own_features(place.layout, book) for place, book in cases]
    classes = [labels[place.name] for place, _ in cases]
    weights, features = {}, alone
    for name in PASSES:
        weights[name] = fit_classifier(list(zip(features, classes)), [48, 24, 4], steps)
        if name != PASSES[-1]:
            priors = [softmax(Network(weights[name])(rows)) for rows in features]
            features = [context_features(p.layout, b, a, g) for (p, b), a, g in zip(cases, alone, priors)]
    return weights


def _labels(place: Place) -> Array:
    front = place.layout.frontages
    pairs = {(street, building) for (street, _), buildings in place.truth.items() for building in buildings}
    streets = np.bincount([building for _, building in pairs], minlength=len(place.layout.footprints.area))
    here = np.array([pair in pairs for pair in zip(front.street.tolist(), front.building.tolist())])
    return HERE * here + ELSEWHERE * (streets[front.building] > here)
