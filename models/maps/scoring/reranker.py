"""A second opinion on each candidate, with everything in view that one chain cannot see.

A chain knows only the previous address. The reranker also sees how full each building is, what stays vacant,
and how settled the street and the place are. It is fitted to the truth of single addresses.
"""

import numpy as np

from cspc.models.maps.arrays import group_sum, logit, norm, softmax, squash
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring.candidates import Candidates
from cspc.models.maps.scoring.hypotheses import ODD_EVEN, SCHEME
from cspc.models.maps.scoring.interpolation import interpolate
from cspc.models.maps.scoring.network import Features
from cspc.models.maps.town import Array

ELSEWHERE, OFF_MAP = -2, -1  # the outcomes that follow the candidates
_FLOOR = 1e-4
_PLACE_FEATURES = (
    "place fill",
    "place share of unit gaps",
    "place spread of spacing",
    "place grid",
    "place sides keep level",
)
_STREET_FEATURES = (
    "street fill",
    "street share of unit gaps",
    "street doubt of anchors",
    "street spread of spacing",
)


def rerank(candidates: Candidates) -> Array:
    """By address: the probability of each candidate, of another building, and of being off the map."""
    features = reranker_features(candidates)
    outputs = candidates.inference.weights.networks["reranker"](features)
    return softmax(outcome_scores(outputs, candidates.chances))


def outcome_scores(outputs: Array, chances: Array) -> Array:
    """The network corrects the alignments' log chances. The first candidate's outputs cover the rest too."""
    count = chances.shape[1]
    rest = np.log(np.maximum(1 - chances.sum(axis=1, keepdims=True), 0) / 2 + 0.005)
    start = np.hstack([np.where(chances > 1e-7, np.log(chances + _FLOOR), -40), rest, rest])
    spread = np.eye(count + 2, dtype=np.float32)
    return np.asarray(start, np.float32) + (
        outputs[..., 0] @ spread[:count] + outputs[:, 0, 1:] @ spread[count:]
    )


def reranker_features(candidates: Candidates) -> Features:
    inference, book, chances = candidates.inference, candidates.book, candidates.chances
    front, traits = inference.layout.frontages, inference.layout.footprints.traits
    in_first_round = candidates.at_first
    interpolated = interpolate(inference.layout, book, inference.locations.buildings[:, 0])[:, None]
    centre, located = candidates.gather(front.centre), inference.locations.located
    sizes = np.bincount(book.street)[book.street]
    by_address = {
        "best chance": logit(chances[:, 0]),
        "chance of any": logit(chances.sum(axis=1)),
        "scatter": squash((chances * norm(centre - centre[:, :1])).sum(axis=1), 5),
        "suffixed": book.suffixed,
        "width of range": squash(book.last - book.first, 2),
        "addresses on street": np.log(sizes),
        "located on street": np.log1p(group_sum(book.street, located)),
        "disputed on street": group_sum(book.street, candidates.disputed)
        / (group_sum(book.street, located) + 0.5),
        "best chance on street": logit(group_sum(book.street, chances[:, 0]) / sizes),
        "chance of any on street": logit(group_sum(book.street, chances.sum(axis=1)) / sizes),
        "street as in first round": logit(group_sum(book.street, in_first_round[:, 0]) / sizes),
        "margin of nearer end": squash(inference.layout.end_margins.min(axis=1), 30)[book.street],
        "own parity on street": group_sum(2 * book.street + book.first % 2, np.ones(len(book))) / sizes,
        "street for each address": np.log([axis.along[-1] + 10 for axis in inference.layout.axes])[
            book.street
        ]
        - np.log(sizes),
        "share located": np.full(len(book), np.sqrt(located.mean())),
        **_street_features(candidates),
    }
    return {
        "chance": np.log(chances + _FLOOR),
        "odds": logit(chances),
        "odds in first round": logit(in_first_round),
        "interpolated": candidates.buildings == interpolated,
        "metres from interpolated": squash(
            norm(centre - inference.layout.footprints.centre[interpolated]), 10
        ),
        "metres from best": squash(norm(centre - centre[:, :1]), 10),
        "prior": logit(candidates.gather(inference.prior.chance)),
        "load": np.log(candidates.gather(inference.prior.load) + 0.02),
        "prior given claims": logit(candidates.gather(candidates.chance)),
        **{
            name: np.log(3 + candidates.gather(getattr(front, name)))
            for name in ("setback", "width", "branch")
        },
        **{
            name: traits[name][candidates.buildings]
            for name in ("size in place", "attached houses", "margin")
        },
        **_crowding(candidates),
        **_chain_features(candidates, "previous", candidates.previous),
        **_chain_features(candidates, "following", candidates.following),
        **{name: values[:, None] for name, values in by_address.items()},
        "best chance in place": logit(chances[~located | located.all(), :1].mean(axis=0)),
        **{name: inference.streets[0].context[name] for name in _PLACE_FEATURES},
        **inference.strides.overall(),
    }


def _street_features(candidates: Candidates) -> dict[str, Array]:
    inference = candidates.inference
    names = ("belief", "prior of belief", "odd-even", "doubtful buildings", "surprise", *_STREET_FEATURES)
    table, placed = np.zeros((len(candidates.book), len(names))), inference.placed.clip(max=1)
    for street, belief, prior in zip(inference.streets, inference.belief, np.exp(inference.log_prior)):
        odds = logit(np.array([belief.max(), prior[belief.argmax()], belief @ (SCHEME == ODD_EVEN)]))
        # Each building that may or may not have an address can shift its neighbours' numbers by one.
        doubts = np.sum(
            [street.chance * (1 - street.chance), np.abs(placed[street.frontages] - street.chance)], axis=1
        )
        table[street.addresses] = (
            *odds,
            *np.log(doubts / (street.chance.sum() + 1) + 0.02),
            *(street.context[name] for name in _STREET_FEATURES),
        )
    return dict(zip(names, table.T))


def _crowding(candidates: Candidates) -> Features:
    """What else is on each candidate, and whether the buildings beside it are left vacant."""
    book, chances, front = candidates.book, candidates.chances, candidates.inference.layout.frontages

    def others(keys: Array) -> Array:
        return group_sum(keys.ravel(), chances.ravel()).reshape(chances.shape) - chances

    everyone, own_street = others(candidates.buildings), others(candidates.frontages)
    own_parity = others(2 * candidates.frontages + (book.first % 2)[:, None])
    vacant = candidates.chance * np.maximum(1 - candidates.loads(chances)[front.building], 0)
    order = np.lexsort((front.along, front.side, front.street))
    order, beside = order[candidates.chance[order] > 0.1], np.zeros((2, len(front)))
    for row, reach in zip(beside, (1, 4)):
        for shift in (*range(-reach, 0), *range(1, reach + 1)):
            neighbours = np.roll(order, shift)
            row[order] += vacant[neighbours] * (front.street[neighbours] == front.street[order])
    return {
        "others from other streets": squash(everyone - own_street, 0.3),
        "others from own street": squash(own_street, 0.3),
        "room left": squash(candidates.gather(candidates.inference.prior.load) - own_street, 0.5),
        "others of other parity": squash(own_street - own_parity, 0.3),
        "holds known address": np.isin(candidates.buildings, book.known[book.known != UNKNOWN]),
        "vacant next door": candidates.gather(beside[0]),
        "vacant nearby": candidates.gather(beside[1]),
    }


def _chain_features(candidates: Candidates, name: str, other: Array) -> Features:
    """How each candidate stands to the neighbouring address in the chain, and to the next located one."""
    book, chances, present = candidates.book, candidates.chances, (other >= 0)[:, None]
    centre = candidates.gather(candidates.inference.layout.frontages.centre)
    metres, theirs = norm(centre[:, :, None] - centre[other][:, None]), chances[other][:, None]
    steps, reached, located = np.ones(len(book)), other, candidates.inference.locations.located
    best, placed = chances[:, 0], chances.sum(axis=1)
    likely = (chances * candidates.gather(candidates.chance)).sum(axis=1)
    weakest, least_likely = best, likely
    for _ in range(20):
        going = (reached >= 0) & ~located[reached]
        weakest, least_likely = (
            np.where(going, np.minimum(so_far, own[reached]), so_far)
            for so_far, own in ((weakest, best), (least_likely, likely))
        )
        steps, reached = steps + going, np.where(going, other[reached], reached)
    doubt = 1 - candidates.inference.locations.likelihood[reached, 0]
    dispute = candidates.disputed[reached] / np.sqrt(steps)
    return {
        f"gap to {name}": np.where(present, np.log1p(np.abs(book.first - book.first[other]))[:, None], -1),
        f"best chance of {name}": logit(chances[other, :1]) * present,
        f"shared with {name}": (theirs * (metres == 0)).sum(axis=2) * present,
        f"close to {name}": (theirs * (metres > 0) * np.exp(-metres / 30)).sum(axis=2) * present,
        f"closeness of {name} located": ((reached >= 0) / steps)[:, None],
        f"doubt of {name} located": ((reached >= 0) * doubt)[:, None],
        f"dispute of {name} located": ((reached >= 0) * dispute)[:, None],
        f"closeness of {name} end": ((reached < 0) / steps)[:, None],
        f"least chance to {name} located": logit(weakest)[:, None],
        f"least prior to {name} located": least_likely[:, None],
        f"best chance of a few {name}": logit(candidates.mean_along(other, best))[:, None],
        f"chance of any for a few {name}": logit(candidates.mean_along(other, placed))[:, None],
    }
