"""What was learned of a place's numbering, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cspc.models.maps.arrays import leftward
from cspc.models.maps.scoring.hypotheses import DIRECTION, HAND, ODD_EVEN, SCHEMES, SIDE
from cspc.models.maps.scoring.overrides import COMPASS
from cspc.models.maps.scoring.rounds import Survey
from cspc.models.maps.town import Array


def habits(survey: Survey) -> Iterator[str]:
    belief, heading = np.array([found.belief for found in survey.alignments]), survey.customs.heading
    schemes = Counter(SCHEMES[scheme] for scheme in belief.sum(axis=(2, 3)).argmax(axis=1))
    yield "streets: " + ", ".join(f"{count:,} {scheme}" for scheme, count in schemes.most_common())
    rising = (belief * DIRECTION).sum(axis=(1, 2, 3))
    ways = _compass_rules(heading, rising) or _rule(rising * survey.customs.outward, "outward", "inward")
    yield f"direction: {', '.join(ways) or 'varies by street'}"
    hand, side = ((belief * table)[:, ODD_EVEN].sum(axis=(1, 2)) for table in (HAND, SIDE))
    sides = _rule(hand, "left", "right") or _compass_rules(leftward(heading), side)
    yield f"odd side: {', '.join(sides) or 'varies by street'}"
    yield f"hundred-blocks: {'yes' if survey.hundred_blocks else 'no'}"
    yield f"metres per number: {survey.pace.metres_per_number:.1f}"


def _compass_rules(vectors: Array, opinion: Array) -> list[str]:
    rules = []
    for one, opposite in (("north", "south"), ("east", "west")):
        aligned = vectors @ COMPASS[one]
        rules += _rule(opinion * np.sign(aligned) * (np.abs(aligned) > 0.7), one, opposite)
    return rules


def _rule(votes: Array, positive: str, negative: str) -> list[str]:
    """The winner, if four streets in five agree."""
    return (
        [positive if votes.sum() > 0 else negative]
        if abs(votes.sum()) > 0.6 * np.abs(votes).sum() + 0.5
        else []
    )
