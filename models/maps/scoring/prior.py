"""How likely each building is to have an address on each of its streets, before any number is placed.

A first network looks at the frontage alone. Later ones also see what the last made of the neighbours, so
that a terrace is judged as a whole (stacked classification, after Wolpert).
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import cKDTree

from cspc.models.maps.arrays import best_rival, columns, dot, group_sum, logit, rank_within, softmax, squash
from cspc.models.maps.book import UNKNOWN, Book
from cspc.models.maps.layout.frontages import Frontages, Layout
from cspc.models.maps.scoring.network import Network, Weights
from cspc.models.maps.town import Array

# The columns of a prior: whether the building has an address on this street, on another, or on both.
NEITHER, HERE, ELSEWHERE, BOTH = range(4)
PASSES = ("frontage", "frontage in context", "frontage in wider context")


def frontage_prior(layout: Layout, book: Book, weights: Weights) -> Array:
    alone = own_features(layout, book)
    prior = softmax(Network(weights[PASSES[0]])(alone))
    for name in PASSES[1:]:
        prior = softmax(Network(weights[name])(context_features(layout, book, alone, prior)))
    return prior


def chance_here(prior: Array) -> Array:
    return np.asarray(prior[:, HERE] + prior[:, BOTH])


def known_frontages(front: Frontages, book: Book) -> Array:
    located, streets = (
        book[book.known != UNKNOWN],
        1 + max(front.street.max(initial=0), book.street.max(initial=0)),
    )
    return np.isin(front.building * streets + front.street, located.known * streets + located.street)


def own_features(layout: Layout, book: Book) -> Array:
    front, footprints = layout.frontages, layout.footprints
    building = front.building
    setback = np.log(3 + front.setback)
    order = rank_within(building, front.setback)
    house = (order == 0) & (footprints.area[building] > 40)
    front_row = (layout.sight[:, 0] == 0) & house
    row = 2 * front.street + (front.side > 0)
    building_line = (group_sum(row, setback * front_row) + 2.6) / (group_sum(row, front_row) + 1)
    angle = np.arctan2(front.outward[:, 1], front.outward[:, 0])
    demand = _demand(layout, book, house)
    listed = np.bincount(book.street, minlength=len(layout.axes))
    traits = columns(
        setback,
        setback + best_rival(building, -setback, -5.5),
        setback - building_line,
        order,
        np.log1p(front.width),
        np.log1p(front.depth),
        squash(front.overshoot, 5),
        squash(front.branch, 10),
        squash(np.minimum(front.since, front.until), 10),
        front.rank,
        front.rank - best_rival(building, np.where(front.setback < 30, front.rank, 0), 0),
        np.log1p(layout.sight[:, 0]),
        squash(layout.sight[:, 1], 50),
        layout.sight[:, 2] > 0,
        np.real(footprints.grain[building] * np.exp(-4j * angle)),
        demand,
        best_rival(building, np.where(order < 2, demand, -3), -3),
        listed[front.street] == 0,
        np.log1p(group_sum(front.street, house)),
        (np.bincount(book.street, book.suffixed, len(layout.axes)) / (listed + 3))[front.street],
        np.log1p(front.width) + best_rival(building, np.where(order < 2, -np.log1p(front.width), -5), -5),
        group_sum(building, front.setback < 15),
        group_sum(building, (layout.sight[:, 0] == 0) & (front.setback < 40)),
    )
    return np.hstack([traits, footprints.traits[building]])


def context_features(layout: Layout, book: Book, alone: Array, glance: Array) -> Array:
    front = layout.frontages
    chance = chance_here(glance)
    # Putting each street on a floor of its own keeps neighbours to the same street.
    points = np.column_stack([front.centre, 1e4 * front.street])
    gaps, near = cKDTree(points).query(points, list(range(2, 10)), distance_upper_bound=200)
    near = np.where(np.isfinite(gaps), near, np.arange(len(front))[:, None])
    theirs = chance[near] * np.isfinite(gaps)
    away = front.centre[near] - front.centre[:, None]
    back = dot(away, front.outward[:, None])
    aside = dot(away[..., ::-1] * [1, -1], front.outward[:, None])
    in_line = theirs * np.exp(-((back / 6) ** 2))
    in_lane = theirs * np.exp(-((aside / 6) ** 2))
    flanks = np.sort([np.max(in_line * (sign * aside > 0), axis=1) for sign in (1, -1)], axis=0)
    size, any_street = np.log(layout.footprints.area[front.building]), group_sum(front.building, chance)
    alike = np.exp(-np.abs(size[near] - size[:, None]) * 6 - gaps / 25)
    support = (theirs / (1 + (gaps / 15) ** 2)).sum(axis=1)
    demand = _demand(layout, book, chance)
    known = known_frontages(front, book)
    known_elsewhere = np.isin(front.building, book.known) & ~known
    context = columns(
        logit(chance),
        logit(best_rival(front.building, chance, 0)),
        any_street,
        *theirs[:, :3].T,
        *flanks,
        *(best_rival(front.building, flank * (chance > 0.05), 0) for flank in (*flanks, in_lane.max(axis=1))),
        *(np.log1p(np.where(theirs * side > 0.5, gaps, 100).min(axis=1)) for side in (1, np.abs(back) < 8)),
        (theirs * alike).sum(axis=1) / (alike.sum(axis=1) + 0.3),
        (any_street[near] * alike).sum(axis=1) / (alike.sum(axis=1) + 0.3),
        alike.sum(axis=1),
        size - (theirs * size[near] + size[:, None] / 99).sum(axis=1) / (theirs.sum(axis=1) + 8 / 99),
        (theirs * back.clip(-30, 30)).sum(axis=1) / (theirs.sum(axis=1) + 0.1),
        _attached(layout, chance),
        *(np.max(in_lane * (sign * back > 0), axis=1) for sign in (1, -1)),
        support,
        best_rival(front.building, support * (chance > 0.05), 0),
        demand,
        (group_sum(front.building, demand * chance) - demand * chance),
        known,
        known_elsewhere,
        *(np.max(flag[near] * np.exp(-gaps / 20), axis=1) for flag in (known, known_elsewhere)),
        *(
            np.max(flag[near] * np.exp(-gaps / 40 - (back / 6) ** 2), axis=1)
            for flag in (known, known_elsewhere)
        ),
    )
    return np.hstack([alone, context])


def _attached(layout: Layout, chance: Array) -> Array:
    """The mean chance on this street of the houses that share a wall with the building."""
    front, footprints = layout.frontages, layout.footprints
    count = len(footprints.area)
    chances = coo_array((chance, (front.building, front.street)), (count, len(layout.axes))).tocsr()
    walls = footprints.adjacency()
    addressed = walls @ np.bincount(front.building, chance, count)
    return np.asarray((walls @ chances)[front.building, front.street] / (addressed[front.building] + 0.2))


def _demand(layout: Layout, book: Book, supply: Array) -> Array:
    """How many addresses each frontage's street lists for each building, beside the rest of the place."""
    street = layout.frontages.street
    listed = np.bincount(book.street, minlength=len(layout.axes))[street]
    share = len(book) / max(supply[listed > 0].sum(), 1)
    return np.asarray(np.log((listed / max(share, 1e-9) + 2) / (group_sum(street, supply) + 2)))
