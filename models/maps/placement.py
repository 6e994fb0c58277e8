"""The soft model whose solution is the placement.

Each address is a variable over its best few buildings. Taking a less likely one has a price, and so has
sharing a building, or breaking order or parity, unless the sweeps found that exception probable.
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
from cspc.models.maps.scoring.lattice import Lattice
from cspc.models.maps.scoring.prior import BOTH
from cspc.models.maps.town import Array

UNPLACED = -1
_CERTAINTY = 200  # the price of one whole unit of probability
_EXCEPTION = 0.12  # the most that one exception costs, in probability
_WORTH_PLACING = 0.02
_ON_THE_MAP = 0.3  # an address less likely than this to be on any candidate stays unplaced
_OPTIONS = 3
_DISTRICT = 100  # addresses; proving an optimum of many independent parts at once is slow

Choice = tuple[int, int]  # an address and one of its candidates


@dataclass(frozen=True)
class Rule:
    """A price on making all of these choices at once."""

    choices: tuple[Choice, ...]
    cost: int
    label: str


class Placement:
    """Variable `address[i]` is the `i`th address of the book, and its value is a building's index."""

    def __init__(self, lattice: Lattice, chances: Array, names: list[str]) -> None:
        self._lattice, self._names = lattice, names
        best = chances.max(axis=1, keepdims=True)
        self._regret = np.ceil(_CERTAINTY * (best - chances)).astype(int)
        ranked = np.argsort(-chances, axis=1, kind="stable")[:, :_OPTIONS]
        viable = (chances > _WORTH_PLACING) & (best - chances < 1.5 * _EXCEPTION)
        viable &= (chances.sum(axis=1, keepdims=True) > _ON_THE_MAP) | (best > _ON_THE_MAP / 2)
        self._options = [[c for c in row if ok[c]] for row, ok in zip(ranked.tolist(), viable.tolist())]
        self._buildings = lattice.buildings.tolist()
        self._rules = [
            rule for rule in (*self._doubts(), *self._sequence(), *self._sharing()) if rule.cost > 0
        ]

    def likeliest(self) -> Array:
        """Each address on its own best building, whatever the others do."""
        return np.array(
            [row[own[0]] if own else UNPLACED for row, own in zip(self._buildings, self._options)]
        )

    def model(self) -> Model:
        return self._model(list(range(len(self._options))), self._rules)

    def districts(self) -> list[tuple[list[int], Model]]:
        """The model in independent parts, each with its addresses."""
        count = len(self._options)
        links = np.array([(rule.choices[0][0], rule.choices[-1][0]) for rule in self._rules], int).reshape(
            -1, 2
        )
        part = connected_components(
            coo_array((np.ones(len(links)), links.T), (count, count)), directed=False
        )[1]
        district = (np.cumsum(np.bincount(part)) // _DISTRICT)[part]
        rules = defaultdict(list)
        for rule in self._rules:
            rules[district[rule.choices[0][0]]].append(rule)
        members = {key: np.flatnonzero(district == key).tolist() for key in np.unique(district)}
        return [(addresses, self._model(addresses, rules[key])) for key, addresses in members.items()]

    def _model(self, addresses: list[int], rules: list[Rule]) -> Model:
        variables = {
            variable(a): Domain.of([self._buildings[a][c] for c in self._options[a]] or [UNPLACED])
            for a in addresses
        }
        soft = []
        for rule in rules:
            terms = [
                ne(variable(a), self._buildings[a][c]) for a, c in rule.choices if len(self._options[a]) > 1
            ]
            label = rule.label.format(*(self._names[address] for address, _ in rule.choices))
            soft.append(Soft(any_of(terms) if len(terms) > 1 else terms[0], rule.cost, Origin(label=label)))
        return Model(variables, soft=tuple(soft))

    def _doubts(self) -> Iterator[Rule]:
        for address, options in enumerate(self._options):
            for option in options[1:]:
                yield Rule(
                    ((address, option),), int(self._regret[address, option]), "{} is likelier elsewhere"
                )

    def _sequence(self) -> Iterator[Rule]:
        lattice, front = self._lattice, self._lattice.survey.layout.frontages
        side, along = lattice.gather(front.side), lattice.gather(front.along)
        for after, before in enumerate(lattice.previous.tolist()):
            if before < 0 or len(self._options[before]) * len(self._options[after]) < 2:
                continue
            for one, other in (
                (one, other) for one in self._options[before] for other in self._options[after]
            ):
                if self._buildings[before][one] == self._buildings[after][other]:
                    label = "{} and {} share a building"
                elif side[before, one] != side[after, other]:
                    label = "{} and {} are on opposite sides"
                elif (along[after, other] - along[before, one]) * side[before, one] * lattice.hand[
                    before, one
                ] < 0:
                    label = "{} and {} are out of order"
                else:
                    continue
                support = lattice.conditionals[0][after, other, one] / lattice.chances[before, one]
                yield Rule(((before, one), (after, other)), _price(1 - support), label)

    def _sharing(self) -> Iterator[Rule]:
        """Addresses of different streets, or of both parities, seldom share a building."""
        lattice = self._lattice
        claims: dict[int, dict[tuple[int, int], Choice]] = defaultdict(dict)
        for address, options in enumerate(self._options):
            chain = int(lattice.book.street[address]), int(lattice.book.first[address]) % 2
            for option in options:
                claims[self._buildings[address][option]].setdefault(chain, (address, option))
        for rivals in claims.values():
            for one, other in combinations(rivals.values(), 2):
                undecided = len(self._options[one[0]]) > 1 or len(self._options[other[0]]) > 1
                if undecided and lattice.previous[other[0]] != one[0]:
                    on_both = lattice.survey.prior[lattice.frontages[one], BOTH]
                    yield Rule((one, other), _price(0.5 - 2 * on_both), "{} and {} share a building")


def variable(address: int) -> str:
    return f"address[{address}]"


def _price(severity: float) -> int:
    return round(_CERTAINTY * _EXCEPTION * float(severity))
