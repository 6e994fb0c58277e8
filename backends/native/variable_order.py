"""Which variable to decide next. Variables come in tiers, and each tier is finished before the next."""

import random
from collections.abc import Sequence
from heapq import heapify, heappop, heappush, heapreplace

from cspc.backends.native.inference import Inference

_LARGE_SCOPE, _LATEST = 100, 16

Tiers = Sequence[Sequence[int]]


class InputOrder:
    """As the model declares them."""

    learns = False

    def __init__(self, inference: Inference, tiers: Tiers) -> None:
        self.inference, self.store, self.tiers = inference, inference.store, tiers

    def choose(self, current: int | None) -> int | None:
        """`current` has just lost a value. It keeps its turn until all its values have been tried."""
        unassigned = self.inference.unassigned
        if current is not None and unassigned([current]):
            return current
        for tier in self.tiers:
            if candidates := unassigned(tier):
                return self.best(candidates)
        return None

    def best(self, candidates: list[int]) -> int:
        return candidates[0]

    def failed(self, decided: int | None, scope: Sequence[int]) -> None:
        """A constraint on `scope` failed, after a decision on `decided` or else after a refutation."""

    def restarted(self) -> None:
        """The search is back at the root."""


class FewestValues(InputOrder):
    """Haralick and Elliott's fail-first principle."""

    def best(self, candidates: list[int]) -> int:
        return min(candidates, key=self.store.size)


class FewestValuesThenDegree(InputOrder):
    """Brélaz: ties go to the variable with the most constraints on other unassigned variables."""

    def best(self, candidates: list[int]) -> int:
        sizes = list(map(self.store.size, candidates))
        fewest = min(sizes)
        ties = [var for var, size in zip(candidates, sizes) if size == fewest]
        return max(ties, key=self._degree) if len(ties) > 1 else ties[0]

    def _degree(self, var: int) -> int:
        network, unassigned = self.inference.network, self.inference.unassigned
        scopes = (network.propagators[number].scope for number in network.involving[var])
        return len(unassigned(network.arcs[var])) + sum(len(unassigned(scope)) > 1 for scope in scopes)


class WeightedDegree(InputOrder):
    """dom/wdeg (Boussemart, Hemery, Lecoutre and Saïs), with their reasoning from the last conflict.

    Weights start at the degree, grow with each failure, and last as long as the solver does.
    """

    learns = True

    def __init__(self, inference: Inference, tiers: Tiers) -> None:
        super().__init__(inference, tiers)
        network = inference.network
        self.weights = [network.degree(var) + 0.01 for var in range(len(network.arcs))]
        if inference.run.seed:
            chance = random.Random(inference.run.seed)
            self.weights = [weight + chance.random() / 100 for weight in self.weights]
        self.tier_of = {var: at for at, tier in enumerate(tiers) for var in tier}
        self._last_conflict: int | None = None

    def choose(self, current: int | None) -> int | None:
        var, stubborn = self.lightest(), self._last_conflict
        if var is None or stubborn is None:
            return var
        if self.tier_of[stubborn] == self.tier_of[var] and self.inference.unassigned([stubborn]):
            return stubborn
        self._last_conflict = None
        return var

    def lightest(self) -> int | None:
        return super().choose(None)

    def best(self, candidates: list[int]) -> int:
        return min(candidates, key=self.ratio)

    def ratio(self, var: int) -> float:
        size = self.store.masks[var].bit_count() or min(self.store.size(var), 1 << 62)
        return size / self.weights[var]

    def failed(self, decided: int | None, scope: Sequence[int]) -> None:
        if self._last_conflict is None:
            self._last_conflict = decided
        if len(scope) > _LARGE_SCOPE:  # it says little of where the trouble lies, and the latest changes do
            scope = [event[0] for event in self.store.trail[-_LATEST:]]
        origins = self.inference.network.origins
        for var in scope:
            for blamed in (var, *origins.get(var, ())):
                self.reweigh(blamed, 1 if len(scope) <= 2 else 2 / len(scope))

    def reweigh(self, var: int, gain: float) -> None:
        self.weights[var] += gain

    def restarted(self) -> None:
        self._last_conflict = None


class QueuedWeightedDegree(WeightedDegree):
    """The same choices under arc consistency, from a heap, so that a step costs only what it changed.

    An entry may be too light, and is corrected when it comes to the top. It is never too heavy.
    """

    def __init__(self, inference: Inference, tiers: Tiers) -> None:
        super().__init__(inference, tiers)
        self._listed = [self.ratio(var) if var in self.tier_of else 0.0 for var in range(len(self.weights))]
        self._heap = [(tier, self._listed[var], var) for var, tier in self.tier_of.items()]
        heapify(self._heap)
        self._reweighed: list[int] = []
        self._retired: list[tuple[int, int]] = []  # fixed variables, with the trail's length when dropped

    def lightest(self) -> int | None:
        store, heap, listed, retired = self.store, self._heap, self._listed, self._retired
        low, high, trail = store.low, store.high, store.trail
        while retired and retired[-1][0] > store.shortest:
            var = retired.pop()[1]
            listed[var] = self.ratio(var)
            heappush(heap, (self.tier_of[var], listed[var], var))
        changed = {event[0] for event in trail[store.shortest :]}.union(self._reweighed)
        self._lighten([var for var in changed if listed[var] and low[var] != high[var]])
        self._reweighed.clear()
        store.shortest = len(trail)
        while heap:
            tier, ratio, var = heap[0]
            if ratio != listed[var]:
                heappop(heap)
            elif low[var] == high[var]:
                heappop(heap)
                listed[var] = 0.0
                retired.append((len(trail), var))
            elif (actual := self.ratio(var)) > ratio:
                listed[var] = actual
                heapreplace(heap, (tier, actual, var))
            else:
                return var
        return None

    def reweigh(self, var: int, gain: float) -> None:
        self.weights[var] += gain
        self._reweighed.append(var)

    def _lighten(self, variables: Sequence[int]) -> None:
        listed, heap = self._listed, self._heap
        for var in variables:
            if (ratio := self.ratio(var)) < listed[var]:
                listed[var] = ratio
                heappush(heap, (self.tier_of[var], ratio, var))
        if len(heap) > 4 * len(listed):
            heap[:] = [(tier, listed[var], var) for var, tier in self.tier_of.items() if listed[var]]
            heapify(heap)
