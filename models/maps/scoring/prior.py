"""How likely each building is to have an address on each of its streets, before any number is placed.

A first network looks at the frontage alone. A second also sees what the first made of the neighbours, so
that a terrace is judged as a whole (stacked classification, after Wolpert). It gives the frontage's load as
well: how many of the listed addresses it is expected to have, which tells a row of doors from a single house.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import cKDTree
from scipy.special import expit

from cspc.models.maps.arrays import best_rival, dot, group_sum, leftward, logit, rank_within, squash
from cspc.models.maps.book import Book
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.scoring.adaptation import odds_by_located
from cspc.models.maps.scoring.locations import Locations
from cspc.models.maps.scoring.network import Features, Network
from cspc.models.maps.town import Array

_NEIGHBOURS = 8
_POSSIBLE = 0.004


@dataclass(frozen=True)
class Prior:
    """Parallel arrays with an item for each frontage."""

    chance: Array  # of an address, listed or not
    load: Array  # how many of the listed addresses it is expected to have
    possible: Array  # whether its chance is worth a second look
    traits: Array  # a row for each of those alone: the standardised features that it was judged by

    @classmethod
    def of(cls, layout: Layout, book: Book, locations: Locations, networks: Mapping[str, Network]) -> "Prior":
        if not len(layout.frontages):
            return cls(np.zeros(0), np.zeros(0), np.zeros(0, bool), np.zeros((0, 0)))
        alone, network = own_features(layout, book), networks["frontage in context"]
        first = expit(networks["frontage"](alone)[:, 0])
        features = {**alone, **context_features(layout, book, locations, first)}
        traits = network.standardised(features)
        odds, load = network.apply(traits).T
        chance = expit(odds).clip(1e-4, 0.995)
        possible = chance >= min(_POSSIBLE, chance.max())
        return cls(
            chance,
            even_load(features) * np.exp(load.clip(-5, 3)),
            possible,
            traits[possible].astype(np.float16),
        )


def even_load(features: Features) -> Array:
    """The load if each street's addresses were dealt out by the first chances. The network corrects it."""
    return np.asarray(expit(features["first chance"]) * np.exp(features["street fill"]))


def front_row(layout: Layout) -> Array:
    """Whether each frontage is that of a house in plain sight of its nearest street."""
    front = layout.frontages
    house = (rank_within(front.building, front.setback) == 0) & (layout.footprints.area[front.building] > 40)
    return np.asarray(house & (layout.sight[:, 0] == 0))


def own_features(layout: Layout, book: Book) -> Features:
    front, footprints = layout.frontages, layout.footprints
    building, setback, width = front.building, np.log(3 + front.setback), np.log1p(front.width)
    order, in_front = rank_within(building, front.setback), front_row(layout)
    row = 2 * front.street + (front.side > 0)
    building_line = (group_sum(row, setback * in_front) + 2.6) / (group_sum(row, in_front) + 1)
    angle = np.arctan2(front.outward[:, 1], front.outward[:, 0])
    demand = _demand(layout, book, (order == 0) & (footprints.area[building] > 40))
    listed = np.bincount(book.street, minlength=len(layout.axes))
    return {
        "setback": setback,
        "setback beyond nearest rival": setback + best_rival(building, -setback, -5.5),
        "setback beyond building line": setback - building_line,
        "nearer streets": order,
        "width": width,
        "width beyond rival": width + best_rival(building, np.where(order < 2, -width, -5), -5),
        "depth": np.log1p(front.depth),
        "overshoot": squash(front.overshoot, 5),
        **_past_the_end(layout),
        "branch": squash(front.branch, 10),
        "metres to junction": squash(np.minimum(front.since, front.until), 10),
        "road rank": front.rank,
        "road rank above rival": front.rank
        - best_rival(building, np.where(front.setback < 30, front.rank, 0), 0),
        "buildings in the way": np.log1p(layout.sight[:, 0]),
        "area in the way": squash(layout.sight[:, 1], 50),
        "street in the way": layout.sight[:, 2] > 0,
        "square to street": np.real(footprints.grain[building] * np.exp(-4j * angle)),
        "demand": demand,
        "demand of rival": best_rival(building, np.where(order < 2, demand, -3), -3),
        "houses on street": np.log1p(group_sum(front.street, in_front)),
        "share suffixed": (np.bincount(book.street, book.suffixed, len(listed)) / (listed + 3))[front.street],
        "streets adjoining": group_sum(building, front.setback < 15),
        "streets in sight": group_sum(building, (layout.sight[:, 0] == 0) & (front.setback < 40)),
        **{name: values[building] for name, values in footprints.traits.items()},
    }


def _past_the_end(layout: Layout) -> Features:
    """Houses ring the end of a cul-de-sac, and carry on in their rows where the drawn line stops short."""
    front = layout.frontages
    past, end = front.overshoot > 0, (front.since > front.until).astype(int)
    aside = np.abs(dot(front.centre - front.kerb, leftward(front.tangent))) - front.depth / 2
    return {
        "past a dead end": past & (layout.end_ranks[front.street, end] < 0) & (front.branch < 10),
        "setback from line carried on": np.log(3 + np.where(past, aside.clip(0), front.setback)),
        "margin of end": past * squash(layout.end_margins[front.street, end], 30),
    }


def context_features(layout: Layout, book: Book, locations: Locations, chance: Array) -> Features:
    """`chance` is the first network's."""
    front, building = layout.frontages, layout.frontages.building
    # Putting each street on a floor of its own keeps neighbours to the same street.
    points = np.column_stack([front.centre, 1e4 * front.street])
    gaps, near = cKDTree(points).query(points, list(range(2, 2 + _NEIGHBOURS)), distance_upper_bound=200)
    near = np.where(np.isfinite(gaps), near, np.arange(len(front))[:, None])
    theirs = chance[near] * np.isfinite(gaps)
    away = front.centre[near] - front.centre[:, None]
    back, aside = dot(away, front.outward[:, None]), dot(away, leftward(front.outward)[:, None])
    in_line, in_lane = (theirs * np.exp(-((offset / 6) ** 2)) for offset in (back, aside))
    weaker, stronger = np.sort([np.max(in_line * (sign * aside > 0), axis=1) for sign in (1, -1)], axis=0)
    size, any_street = layout.footprints.traits["size"][building], group_sum(building, chance)
    alike = np.exp(-np.abs(size[near] - size[:, None]) * 6 - gaps / 25)
    support, demand = (theirs / (1 + (gaps / 15) ** 2)).sum(axis=1), _demand(layout, book, chance)
    shape = np.log(3 + np.column_stack([front.width, front.depth, front.setback]))
    unlike = np.abs(shape[near] - shape[:, None])
    open_ground = np.abs(aside) - (front.width[near] + front.width[:, None]) / 2
    rivalled = {
        "same shape and setback": (theirs * np.exp(-3 * unlike.sum(axis=2) - gaps / 60)).max(axis=1),
        "same building line": (theirs * np.exp(-6 * unlike[..., 2] - gaps / 40)).sum(axis=1),
        "close beside": (in_line * np.exp(-open_ground.clip(0) / 8)).max(axis=1),
        "weaker flank": weaker,
        "stronger flank": stronger,
        "lane": in_lane.max(axis=1),
        "support": support,
    }
    fill = np.log(
        (np.bincount(book.street, minlength=len(layout.axes))[front.street] + 0.5)
        / (group_sum(front.street, chance) + 0.5)
    )
    listed = np.isin(front.street, book.street)
    features: dict[str, Array | float] = {
        "street fill": fill,
        "place fill": float(np.average(fill, weights=chance * np.exp(fill) * listed + 1e-9)),
        "width on street": np.log1p(front.width) - _street_mean(front.street, np.log1p(front.width), chance),
        "size on street": size - _street_mean(front.street, size, chance),
        "first chance": logit(chance),
        "first chance of rival": logit(best_rival(building, chance, 0)),
        "first chance on any street": any_street,
        **{f"chance of neighbour {rank + 1}": theirs[:, rank] for rank in range(3)},
        **rivalled,
        **{
            f"{name} of rival": best_rival(building, own * (chance > 0.05), 0)
            for name, own in rivalled.items()
        },
        "metres to likely": np.log1p(np.where(theirs > 0.5, gaps, 100).min(axis=1)),
        "metres to likely in line": np.log1p(
            np.where(theirs * (np.abs(back) < 8) > 0.5, gaps, 100).min(axis=1)
        ),
        "lookalikes": alike.sum(axis=1),
        "chance of lookalikes": (theirs * alike).sum(axis=1) / (alike.sum(axis=1) + 0.3),
        "lookalikes on any street": (any_street[near] * alike).sum(axis=1) / (alike.sum(axis=1) + 0.3),
        "size among likely": (theirs * (size[:, None] - size[near])).sum(axis=1) / (theirs.sum(axis=1) + 0.1),
        "setback among likely": (theirs * back.clip(-30, 30)).sum(axis=1) / (theirs.sum(axis=1) + 0.1),
        "chance of attached": _attached(layout, chance),
        "chance behind": np.max(in_lane * (back > 0), axis=1),
        "chance in front": np.max(in_lane * (back < 0), axis=1),
        "demand by chance": demand,
        "demand by chance of rivals": group_sum(building, demand * chance) - demand * chance,
    }
    found = front.find(book.street[:, None], locations.buildings)
    here = np.bincount(found[found >= 0], locations.likelihood[found >= 0], len(front))
    features["odds in this place"] = squash(odds_by_located(layout, chance, here), 0.5)
    features["share located"] = float(np.sqrt(locations.located.sum() / max(len(book), 1)))
    features["addresses located here"], here = np.log1p(here), here.clip(max=1)
    for name, located in (("here", here), ("elsewhere", (group_sum(building, here) - here).clip(max=1))):
        features[f"located {name}"] = located
        features[f"neighbour located {name}"] = np.max(located[near] * np.exp(-gaps / 20), axis=1)
        features[f"line located {name}"] = np.max(
            located[near] * np.exp(-gaps / 40 - (back / 6) ** 2), axis=1
        )
    return features


def _street_mean(street: Array, values: Array, chance: Array) -> Array:
    return np.asarray(group_sum(street, values * chance) / (group_sum(street, chance) + 1e-9))


def _attached(layout: Layout, chance: Array) -> Array:
    """The mean chance on this street of the houses that share a wall with the building."""
    front, footprints = layout.frontages, layout.footprints
    count = len(footprints.area)
    chances = coo_array((chance, (front.building, front.street)), (count, len(layout.axes))).tocsr()
    walls = footprints.adjacency()
    addressed = walls @ np.bincount(front.building, chance, count)
    return np.asarray((walls @ chances)[front.building, front.street] / (addressed[front.building] + 0.2))


def _demand(layout: Layout, book: Book, supply: Array) -> Array:
    """How many addresses each frontage's street lists for each building, beside the typical street."""
    street = layout.frontages.street
    listed, supplied = np.bincount(book.street, minlength=len(layout.axes))[street], group_sum(street, supply)
    typical = np.median((listed / (supplied + 1))[listed > 0]) if listed.any() else 1
    return np.asarray(np.log((listed / typical + 2) / (supplied + 2)))
