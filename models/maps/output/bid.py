"""The derived layout as a `bid/1` town, under the strict rules of that format."""

import numpy as np

from cspc.models.bid import town as bid
from cspc.models.bid.town_file import print_town
from cspc.models.maps.arrays import rank_within, span
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.input.columns import unique_names
from cspc.models.maps.input.problem import Problem
from cspc.models.maps.layout.frontages import Frontages
from cspc.models.maps.scoring.hypotheses import DIRECTION, ODD_EVEN, SIDE
from cspc.models.maps.scoring.prior import NEITHER, known_frontages
from cspc.models.maps.scoring.rounds import Survey
from cspc.models.maps.town import Array

_PLAUSIBLE, _SETTLED = 0.05, 0.95


def print_layout(problem: Problem, survey: Survey) -> str:
    front, ids, book = survey.layout.frontages, problem.town.ids, problem.book
    likeliest = rank_within(front.building, -survey.chance) == 0
    surely_addressed = front.building[likeliest & (survey.prior[:, NEITHER] < 1 - _SETTLED)]
    front = front[likeliest | (survey.chance > _PLAUSIBLE) | known_frontages(front, book)]
    beliefs = {stretch.street: found.belief for stretch, found in zip(survey.streets, survey.alignments)}
    streets, schemes, landmarks = [], {}, dict[str, bid.Address]()
    for index, name in enumerate(unique_names(street.name for street in problem.town.streets)):
        own, listed = front[span(front.street, index)], book[span(book.street, index)]
        schemes[name] = _scheme(beliefs.get(index, np.zeros((3, 2, 2))), survey.hundred_blocks)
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
    """Whatever the sweeps left in doubt stays unknown."""
    rising, left = ((belief * table)[ODD_EVEN].sum() for table in (DIRECTION, SIDE))
    return bid.Scheme(
        bool(rising > 0) if abs(rising) > _SETTLED else None,
        ("left" if left > 0 else "right") if abs(left) > _SETTLED else None,
        100 if hundred_blocks else None,
    )
