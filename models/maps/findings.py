"""What was learned of a place's numbering, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from cspc.models.maps.arrays import leftward
from cspc.models.maps.scoring.hypotheses import DIRECTION, HAND, ODD_EVEN, SCHEME, SCHEMES, SIDE
from cspc.models.maps.scoring.inference import Inference
from cspc.models.maps.scoring.overrides import COMPASS
from cspc.models.maps.scoring.validation import FEWEST, Validation
from cspc.models.maps.town import Array


def numbering(inference: Inference) -> Iterator[str]:
    belief, conventions = inference.belief, inference.conventions
    by_scheme = belief @ np.eye(len(SCHEMES))[SCHEME]
    schemes = Counter(SCHEMES[scheme] for scheme in by_scheme.argmax(axis=1))
    yield "streets: " + ", ".join(f"{count:,} {scheme}" for scheme, count in schemes.most_common())
    rising = belief @ DIRECTION
    ways = _compass_rules(conventions.heading, rising) or _rule(
        rising * conventions.outward, "outward", "inward"
    )
    yield f"direction: {', '.join(ways) or 'varies by street'}"
    hand, side = (belief @ (table * (SCHEME == ODD_EVEN)) for table in (HAND, SIDE))
    sides = _rule(hand, "left", "right") or _compass_rules(leftward(conventions.heading), side)
    yield f"odd side: {', '.join(sides) or 'varies by street'}"
    yield f"hundred-blocks: {'yes' if inference.context.hundred_blocks else 'no'}"
    yield f"metres per number: {inference.context.spacing:.1f}"


def accuracy(validation: Validation) -> Iterator[str]:
    if not len(validation.right):
        yield f"accuracy here: not measured, with under {FEWEST} exactly known addresses; confidence capped"
        return
    yield (
        f"accuracy here: {validation.right.mean():.0%} of {len(validation.right):,} known addresses "
        f"were right when hidden, against {validation.right_by_interpolation.mean():.0%} by interpolation"
    )
    if validation.prefers_interpolation:
        yield "method: interpolation, since it did better"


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
