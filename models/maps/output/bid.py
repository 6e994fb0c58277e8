"""The derived layout as a `bid/1` town, under the strict rules of that format."""

import numpy as np

from cspc.models.bid import town as bid
from cspc.models.bid.town_file import print_town
from cspc.models.maps.arrays import group_sum, rank_within, span
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.input.columns import unique_names
from cspc.models.maps.input.problem import Problem
from cspc.models.maps.layout.frontages import Frontages
from cspc.models.maps.scoring.hypotheses import DIRECTION, HYPOTHESES, ODD_EVEN, SCHEME, SIDE
from cspc.models.maps.scoring.inference import Inference
from cspc.models.maps.town import Array

_PLAUSIBLE, _SETTLED = 0.05, 0.95


def print_layout(problem: Problem, inference: Inference) -> str:
    front, ids, book = inference.layout.frontages, problem.town.ids, problem.book
    likeliest = rank_within(front.building, -inference.prior.chance) == 0
    surely_addressed = front.building[
        likeliest & (group_sum(front.building, inference.prior.chance) > _SETTLED)
    ]
    known = np.isin(np.arange(len(front)), front.find(book.street, book.known))
    front = front[likeliest | (inference.prior.chance > _PLAUSIBLE) | known]
    beliefs = {street.index: inference.belief[row] for row, street in enumerate(inference.streets)}
    hundred_blocks = bool(inference.streets) and inference.context.hundred_blocks
    streets, schemes, landmarks = [], {}, dict[str, bid.Address]()
    for index, name in enumerate(unique_names(street.name for street in problem.town.streets)):
        own, listed = front[span(front.street, index)], book[span(book.street, index)]
        schemes[name] = _scheme(beliefs.get(index, np.zeros(len(HYPOTHESES))), hundred_blocks)
        numbers = tuple(np.unique(listed.first).tolist())
        usual = bid.Street(name, scheme=name, phone_book=numbers)
        streets.append(
            usual._replace(
                left=_blocks(own[own.side > 0], ids),
                right=_blocks(own[own.side < 0], ids),
                min=min([usual.min, *numbers]),
                max=max([usual.max, *numbers]),
            )
        )
        marked = listed[(listed.known != UNKNOWN) & ~listed.suffixed & np.isin(listed.known, own.building)]
        for building, number in zip(marked.known.tolist(), marked.first.tolist()):
            landmarks.setdefault(ids[building], bid.Address(name, number))
    optional = frozenset(ids[building] for building in np.setdiff1d(front.building, surely_addressed))
    return print_town(bid.Town(tuple(streets), schemes, landmarks, optional.difference(landmarks)))


def _blocks(side: Frontages, ids: list[str]) -> bid.Blocks:
    return tuple(tuple(ids[b] for b in side.building[side.block == block]) for block in np.unique(side.block))


def _scheme(belief: Array, hundred_blocks: bool) -> bid.Scheme:
    """Whatever the alignments left in doubt stays unknown."""
    rising, left = (belief @ (table * (SCHEME == ODD_EVEN)) for table in (DIRECTION, SIDE))
    return bid.Scheme(
        bool(rising > 0) if abs(rising) > _SETTLED else None,
        ("left" if left > 0 else "right") if abs(left) > _SETTLED else None,
        100 if hundred_blocks else None,
    )
