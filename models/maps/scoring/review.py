"""A second opinion on each candidate, with everything in view that one chain cannot see.

A chain knows only the previous address. The review also sees how full each building is, what stays vacant,
the numbers across the street and the pace between known addresses. Its networks are fitted to the truth of
single addresses, which is what makes the result a calibrated probability. Each pass hands its verdicts
along the chains to the next, so that a run of addresses can shift together.
"""

import numpy as np
from scipy.sparse import csr_array

from cspc.models.maps.arrays import columns, dot, group_sum, logit, norm, softmax, squash
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring import gaps
from cspc.models.maps.scoring.lattice import Lattice
from cspc.models.maps.scoring.network import Network, Weights
from cspc.models.maps.scoring.prior import BOTH, NEITHER
from cspc.models.maps.town import Array

PASSES = ("review", "second review", "third review")
SAY = 1.5  # the most by which a review changes a candidate's logarithm, so a strange place cannot run wild
_FLOOR = 1e-4


def review(lattice: Lattice, weights: Weights) -> Array:
    """By address: the probability of each candidate."""
    fixed, chances = fixed_features(lattice), lattice.chances
    for name in PASSES:
        chances = judge(lattice, weights[name], all_features(lattice, fixed, chances))
    return chances


def judge(lattice: Lattice, network: list[Array], features: Array) -> Array:
    scores = options(Network(network)(features), features, lattice.valid)
    known = (lattice.book.known != UNKNOWN)[:, None]
    return np.where(known, lattice.chances, softmax(scores)[:, :-1])


def options(outputs: Array, features: Array, valid: Array) -> Array:
    """Scores for the candidates and, last, for none of them. The first two features are the sweeps' own."""
    scores = features[..., 0] + SAY * np.tanh(outputs[..., 0] / SAY)
    return np.column_stack([np.where(valid, scores, -40), outputs[:, 0, 1] + features[:, 0, 1]])


def all_features(lattice: Lattice, fixed: Array, chances: Array) -> Array:
    score = np.log(chances + _FLOOR)
    verdict = (score - np.log(lattice.chances + _FLOOR)).clip(-4, 4)
    crowding = _crowding(lattice, chances)
    carried = np.dstack(
        [verdict, crowding[..., :3], _mismatch(lattice, chances), lattice.gather(lattice.chance)]
    )
    carried -= (carried * chances[..., None]).sum(axis=1, keepdims=True)
    overall = columns(
        np.log(lattice.chances + _FLOOR),
        np.log(1.02 - lattice.chances.sum(axis=1, keepdims=True)),
        score,
        chances,
        verdict,
        chances.max(axis=1, keepdims=True),
        logit(chances.sum(axis=1, keepdims=True)),
    )
    return np.dstack(
        [overall, crowding, carried, lattice.spread(carried), _neighbours(lattice, chances), fixed]
    )


def fixed_features(lattice: Lattice) -> Array:
    survey, book = lattice.survey, lattice.book
    front, footprints = survey.layout.frontages, survey.layout.footprints
    kinds, sides = gaps.address_kinds(book)[:, None], lattice.gather(front.side)
    witnessed = survey.across[(book.first % 2)[:, None], lattice.frontages], lattice.gather(survey.parallel)
    differences = [np.nan_to_num(squash(np.abs(w - book.first[:, None]), 2), nan=-1) for w in witnessed]
    chain = 2 * book.street + book.first % 2
    usual_side = group_sum(chain, (sides * lattice.chances).sum(axis=1)) / group_sum(
        chain, np.ones(len(book))
    )
    return columns(
        logit(lattice.gather(survey.chance)),
        logit(lattice.gather(lattice.chance)),
        *(logit(lattice.gather(survey.prior[:, column])) for column in (NEITHER, BOTH)),
        *(
            np.log(3 + lattice.gather(column))
            for column in (front.setback, front.width, front.depth, front.branch)
        ),
        *np.moveaxis(footprints.traits[lattice.buildings][..., [0, 1, 2, 6, 10]], 2, 0),
        *(kinds == kind for kind in (1, 2, 3)),
        squash(book.last - book.first, 2)[:, None],
        *differences,
        sides * usual_side[:, None],
        *(trait[:, None] for trait in lattice.street_traits.T),
        *(squash(steps, 2)[:, None] for steps in lattice.steps_to_known()),
        group_sum(book.street, book.known != UNKNOWN).clip(max=4)[:, None],
        (group_sum(book.street, lattice.chances[:, 0]) / group_sum(book.street, np.ones(len(book))))[:, None],
        survey.pace.listed_share,
    )


def _crowding(lattice: Lattice, chances: Array) -> Array:
    """What else is on each candidate: from other streets, from afar in the list, and from next in it."""
    buildings, book = lattice.buildings, lattice.book

    def others(keys: Array) -> Array:
        return group_sum(keys.ravel(), chances.ravel()).reshape(chances.shape) - chances

    everyone, own_street = others(buildings), others(lattice.frontages)
    own_parity = others(2 * lattice.frontages + (book.first % 2)[:, None])
    adjacent = sum(
        ((buildings[:, :, None] == buildings[next_to][:, None]) * chances[next_to][:, None]).sum(axis=2)
        * (next_to >= 0)[:, None]
        for next_to in (lattice.previous, lattice.following)
    )
    footprints = lattice.survey.layout.footprints
    load = np.bincount(buildings.ravel(), chances.ravel(), len(footprints.area))
    street_area = group_sum(book.street, (chances * footprints.area[buildings] / (everyone + 1)).sum(axis=1))
    usual_area = (street_area + 100) / (group_sum(book.street, chances.sum(axis=1)) + 1)
    return columns(
        squash(everyone - own_street, 0.3),
        squash(own_street - adjacent, 0.3),
        squash(own_street, 0.3),
        squash(own_street - own_parity, 0.3),
        adjacent,
        np.log(footprints.area[buildings] / (own_street + 1) / usual_area[:, None]),
        np.isin(buildings, book.known),
        _peer_load(lattice, load),
    )


def _peer_load(lattice: Lattice, load: Array) -> Array:
    """How many addresses the buildings of about this size take on the same street."""
    survey = lattice.survey
    front = survey.layout.frontages
    band = np.log(survey.layout.footprints.area[front.building]).clip(2, 9) * 3
    peers, weight = front.street * 30 + band.astype(int), lattice.chance
    own = load[front.building] * weight
    return lattice.gather(
        np.log((group_sum(peers, own) - own + 1) / (group_sum(peers, weight) - weight + 1) + 0.05)
    )


def _mismatch(lattice: Lattice, chances: Array) -> Array:
    """How far each candidate is from where the numbers round about would put the address."""
    book, along = lattice.book, lattice.gather(lattice.survey.layout.frontages.along)
    sure = chances.max(axis=1) ** 2
    place = (along * chances).sum(axis=1) / (chances.sum(axis=1) + 1e-9)
    others = (np.arange(len(book))[:, None] + np.r_[-7:0, 1:8]).clip(0, len(book) - 1)
    lead = (book.first[others] - book.first[:, None]).astype(float)
    near = (book.street[others] == book.street[:, None]) * sure[others] / (1 + (lead / 8) ** 2)
    near *= others != np.arange(len(book))[:, None]
    misses = []
    for parity in (0, 1):
        weight = near * (lead % 2 == parity) + 1e-9
        centre, middle = (np.average(v, axis=1, weights=weight)[:, None] for v in (lead, place[others]))
        pace = (weight * (lead - centre) * (place[others] - middle)).sum(1) / (
            (weight * (lead - centre) ** 2).sum(1) + 0.1
        )
        miss = squash(np.abs(along - middle + centre * pace[:, None]), 8)
        misses.append(miss * np.minimum(weight.sum(axis=1), 1)[:, None])
    return columns(*misses)


def _neighbours(lattice: Lattice, chances: Array) -> Array:
    """The steps to the previous and the following address, and the vacancies on each hand."""
    front, book = lattice.survey.layout.frontages, lattice.book
    centre, outward = lattice.gather(front.centre), lattice.gather(front.outward)
    parts: list[Array] = []
    for other, given in zip((lattice.previous, lattice.following), lattice.conditionals):
        present = (other >= 0)[:, None]
        away = centre[other][:, None] - centre[:, :, None]
        revised = given * ((chances + _FLOOR) / (lattice.chances + _FLOOR))[other][:, None]
        support = revised.sum(axis=2)
        revised /= support[..., None] + 1e-9
        geometry = (np.log1p(norm(away)), squash(dot(away, outward[:, :, None]), 4), norm(away) == 0)
        gap = np.where(present, squash(np.abs(book.first - book.first[other]), 1)[:, None], -1)
        parts += [
            gap,
            np.log(support + 0.01) * present,
            *((revised * g).sum(axis=2) * present for g in geometry),
        ]
    load = np.bincount(lattice.buildings.ravel(), chances.ravel(), len(lattice.survey.layout.footprints.area))
    vacant = lattice.chance * np.maximum(1 - load[front.building], 0)
    order = np.lexsort((front.along, front.side, front.street))
    order = order[lattice.chance[order] > 0.05]
    for shifts in ((1, 2), (-1, -2)):
        rows, cols = np.tile(order, 2), np.concatenate([np.roll(order, shift) for shift in shifts])
        beside = csr_array((front.street[rows] == front.street[cols], (rows, cols)), (len(front),) * 2)
        parts.append(lattice.gather(beside @ vacant))
    rising = lattice.hand * lattice.gather(front.side) > 0
    parts[-2:] = np.where(rising, parts[-2], parts[-1]), np.where(rising, parts[-1], parts[-2])
    return columns(*parts, np.abs(lattice.hand))
