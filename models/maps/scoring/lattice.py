"""The few candidates that the sweeps leave for each address, and how they hang together along the chains."""

import numpy as np

from cspc.models.maps.arrays import logit
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.scoring.hypotheses import ODD_EVEN
from cspc.models.maps.scoring.rounds import Survey
from cspc.models.maps.scoring.street import CANDIDATES
from cspc.models.maps.town import Array

_FADING = 0.85


class Lattice:
    """Arrays by address and candidate. An address on a street with no buildings has no valid candidate."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.book = survey, survey.book
        count = len(self.book)
        self.frontages = np.zeros((count, CANDIDATES), dtype=int)
        self.chances, self.hand = np.zeros((2, count, CANDIDATES), dtype=np.float32)
        self.previous, self.following = np.full((2, count), -1)
        self.street_traits = np.zeros((count, 4))
        self.chance = survey.chance.copy()  # by frontage, with the news from rival streets
        pairs = np.zeros((count, CANDIDATES, CANDIDATES), dtype=np.float32)
        for stretch, found in zip(survey.streets, survey.alignments):
            rows, width = stretch.addresses, slice(found.states.shape[1])
            self.frontages[rows, width] = stretch.frontages[found.states]
            self.chances[rows, width], self.hand[rows, width] = found.chances, found.hand
            self.previous[rows] = np.where(found.previous < 0, -1, found.previous + rows.start)
            pairs[rows, width, width] = found.pairs
            self.chance[stretch.frontages] = stretch.chance
            beliefs = logit(np.array([found.belief.max(), found.belief[ODD_EVEN].sum()]))
            self.street_traits[rows] = *beliefs, np.log(stretch.fill), np.log(len(stretch.book))
        self.valid = self.chances > 1e-7
        self.buildings = self.gather(survey.layout.frontages.building)
        linked = np.flatnonzero(self.previous >= 0)
        self.following[self.previous[linked]] = linked
        pairs += 0.02 * self.chances[self.previous][:, :, None] * self.chances[:, None] + 1e-12
        # Given a candidate, the chance of each candidate of the previous address, and of the following one.
        joints = pairs.swapaxes(1, 2), pairs[self.following]
        self.conditionals = [joint / joint.sum(axis=2, keepdims=True) for joint in joints]
        self._waves = _waves(self.previous, self.following), _waves(self.following, self.previous)

    def gather(self, by_frontage: Array) -> Array:
        return np.asarray(by_frontage[self.frontages])

    def spread(self, values: Array) -> Array:
        """Given each candidate, the expected sum of `values` along its chain, fading with distance."""
        total = np.zeros_like(values)
        for other, given, waves in zip((self.previous, self.following), self.conditionals, self._waves):
            carried = np.zeros_like(values)
            for rows in waves:
                carried[rows] = given[rows] @ (values[other[rows]] + _FADING * carried[other[rows]])
            total += carried
        return np.asarray(np.arcsinh(total))

    def steps_to_known(self) -> Array:
        """How many addresses along the chain the nearest known one is, each way."""
        known, steps = self.book.known != UNKNOWN, np.full((2, len(self.book)), 40)
        for count, other, waves in zip(steps, (self.previous, self.following), self._waves):
            for rows in waves:
                count[rows] = np.where(known[other[rows]], 1, np.minimum(count[other[rows]] + 1, 40))
        return steps


def _waves(before: Array, after: Array) -> list[Array]:
    """The second address of every chain, then the third, and so on."""
    waves, rows = [], after[before < 0]
    while len(rows := rows[rows >= 0]):
        waves.append(rows)
        rows = after[rows]
    return waves
