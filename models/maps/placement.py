"""The soft model whose solution is the placement.

Each address is a variable over its best few buildings. Taking a less likely one has a price, and so has
sharing a building with an address that is unlikely to be there too.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cspc.compiler.ir import Domain, Model, Origin, Soft
from cspc.compiler.ir.expr import any_of, ne
from cspc.models.maps.town import Array

UNPLACED = -1
_CERTAINTY = 200  # the price of one whole unit of probability
_SHARING = 0.12  # the price of two addresses on a building that is expected to have one, in probability
_ROOM_FOR_TWO = 1.5  # addresses expected on a building
_OPTIONS = 3
_DISTRICT = 100  # addresses; proving an optimum of many independent parts at once is slow

Choice = tuple[int, int]  # an address and a building


@dataclass(frozen=True)
class Rule:
    """A price on making all of these choices at once."""

    choices: tuple[Choice, ...]
    cost: int
    label: str


class Placement:
    """Variable `address[i]` is the `i`th address of the book, and its value is a building's index."""

    def __init__(self, candidates: list[dict[int, float]], names: list[str]) -> None:
        """By address: the buildings that it may take, with their probabilities, likeliest first."""
        self._candidates, self._names = candidates, names
        self._options = [
            [b for b, chance in own.items() if max(own.values()) - chance < _SHARING][:_OPTIONS]
            for own in candidates
        ]
        self._rules = [rule for rule in (*self._doubts(), *self._sharing()) if rule.cost > 0]

    def likeliest(self) -> Array:
        """Each address on its own best building, whatever the others do."""
        return np.array([own[0] if own else UNPLACED for own in self._options], dtype=int)

    def model(self) -> Model:
        return self._model(list(range(len(self._options))), self._rules)

    def districts(self, contested_only: bool = True) -> list[tuple[list[int], Model]]:
        """The model in independent parts, each with its addresses.

        A part is contested unless every address in it can have its likeliest building at no price.
        """
        count = len(self._options)
        undecided = np.array([len(own) > 1 for own in self._options])
        open_in = [[address for address, _ in rule.choices if undecided[address]] for rule in self._rules]
        links = np.array([(addresses[0], addresses[-1]) for addresses in open_in], int).reshape(-1, 2)
        part = connected_components(
            coo_array((np.ones(len(links)), links.T), (count, count)), directed=False
        )[1]
        if contested_only:
            broken = [all(self._options[a][0] == b for a, b in rule.choices) for rule in self._rules]
            undecided &= np.isin(part, part[links[np.array(broken, bool), 0]])
        district = np.where(undecided, (np.cumsum(np.bincount(part, undecided)) // _DISTRICT)[part], -1)
        rules = defaultdict(list)
        for rule, addresses in zip(self._rules, open_in):
            rules[district[addresses[0]]].append(rule)
        members = {key: np.flatnonzero(district == key).tolist() for key in np.unique(district[undecided])}
        return [(addresses, self._model(addresses, rules[key])) for key, addresses in members.items()]

    def _model(self, addresses: list[int], rules: list[Rule]) -> Model:
        variables = {variable(a): Domain.of(self._options[a] or [UNPLACED]) for a in addresses}
        soft = []
        for rule in rules:
            terms = [ne(variable(a), building) for a, building in rule.choices if len(self._options[a]) > 1]
            label = rule.label.format(*(self._names[address] for address, _ in rule.choices))
            soft.append(Soft(any_of(terms) if len(terms) > 1 else terms[0], rule.cost, Origin(label=label)))
        return Model(variables, soft=tuple(soft))

    def _doubts(self) -> Iterator[Rule]:
        for address, (options, chances) in enumerate(zip(self._options, self._candidates)):
            for building in options[1:]:
                regret = chances[options[0]] - chances[building]
                yield Rule(
                    ((address, building),), int(np.ceil(_CERTAINTY * regret)), "{} is likelier elsewhere"
                )

    def _sharing(self) -> Iterator[Rule]:
        loads: dict[int, float] = defaultdict(float)
        claims: dict[int, list[int]] = defaultdict(list)
        for address, (options, chances) in enumerate(zip(self._options, self._candidates)):
            for building, chance in chances.items():
                loads[building] += chance
            for building in options:
                claims[building].append(address)
        for building, rivals in claims.items():
            if loads[building] < _ROOM_FOR_TWO and len(rivals) <= _OPTIONS:
                for pair in combinations(rivals, 2):
                    if any(len(self._options[address]) > 1 for address in pair):
                        choices = tuple((address, building) for address in pair)
                        yield Rule(choices, round(_CERTAINTY * _SHARING), "{} and {} share a building")


def variable(address: int) -> str:
    return f"address[{address}]"
