"""A compiled model: its domains, its binary relations, and a propagator for every other constraint."""

from cspc.backends.native.propagators.base import Propagator, Wake
from cspc.backends.native.relations import Arc, Relation
from cspc.backends.native.store import Store


class Network:
    """The model's variables come first. Those after them are auxiliary, and follow by propagation."""

    def __init__(
        self,
        store: Store,
        relations: dict[tuple[int, int], Relation],
        propagators: list[Propagator],
        choices: list[int],
        origins: dict[int, list[int]],
    ) -> None:
        self.store, self.propagators = store, propagators
        self.choices = choices  # auxiliary variables that are worth a decision
        self.origins = origins  # for an auxiliary variable, the few of the model that it is a function of
        self.arcs: list[dict[int, Arc]] = [{} for _ in store.masks]  # by source, then by target
        self.involving: list[list[int]] = [[] for _ in store.masks]  # the numbers of propagators
        for (x, y), relation in sorted(relations.items(), key=lambda item: item[0]):
            self.arcs[x][y], self.arcs[y][x] = relation
        for number, propagator in enumerate(propagators):
            for var in propagator.scope:
                self.involving[var].append(number)

    def neighbours(self, var: int) -> set[int]:
        return set(self.arcs[var]).union(*(self.propagators[p].scope for p in self.involving[var])) - {var}

    def is_numeric(self, var: int) -> bool:
        """Whether its constraints see only its bounds."""
        wakes = (self.propagators[number].wake for number in self.involving[var])
        return not self.arcs[var] and all(wake is Wake.BOUNDS for wake in wakes)

    def degree(self, var: int) -> int:
        return len(self.arcs[var]) + len(self.involving[var])

    def sizes(self) -> dict[str, int]:
        relations = sum(map(len, self.arcs)) // 2
        return {"variables": len(self.arcs), "constraints": relations + len(self.propagators)}
