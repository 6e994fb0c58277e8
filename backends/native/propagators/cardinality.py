"""Régin's flow filtering for global cardinality, kept incremental.

The flow gives each item a value, within every value's bounds. It stays valid on backtracking, as domains
only grow then. Its residual graph is drawn on the values: `a` leads to `b` if an item that holds `a` could
take `b`. A value with room leads to the hub, and the hub leads to each value with a surplus. An item can
take `b` just if that edge lies on a cycle, so a lost edge matters only where nothing near it stands in.

`matching.flow` does this on copies, from scratch. In search that is too slow, so this works in place on the
store's bit masks.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeAlias

from cspc.backends.native.propagators.base import Propagator, View
from cspc.backends.native.store import Event, Store, Wipeout
from cspc.compiler.analysis.graph import strong_components

_Edge: TypeAlias = tuple[int, int]  # an item, and the value at the far end
_Tree: TypeAlias = dict[int, _Edge | None]  # how a search reached each value


class Cardinality(Propagator):
    costly = True

    def __init__(
        self,
        store: Store,
        items: Sequence[View],
        bounds: Mapping[int, tuple[int, int]],
        most_others: int,
        check: Callable[[], None],
    ) -> None:
        """At most `most_others` items take a value that `bounds` does not list."""
        super().__init__(store, [view.var for view in items])
        self._check = check
        number = {value: at for at, value in enumerate(bounds)}
        self._least = [least for least, _ in bounds.values()] + [0]
        self._most = [most for _, most in bounds.values()] + [most_others]
        self._variables = [view.var for view in items]
        self._options: list[dict[int, int]] = [{} for _ in items]  # for each item, each value's mask
        self._candidates: list[list[tuple[int, int, int]]] = [[] for _ in self._least]
        self._items_of: dict[int, list[int]] = {var: [] for var in self.scope}
        for item, ((var, masks), options) in enumerate(zip(items, self._options)):
            check()
            self._items_of[var].append(item)
            for value, mask in masks.items():
                at = number.get(value, len(bounds))
                options[at] = options.get(at, 0) | mask
            for at, mask in options.items():
                self._candidates[at].append((item, var, mask))
        self._held = [-1] * len(items)
        self._holders: list[set[int]] = [set() for _ in self._least]
        self._feasible = self._first_flow()
        self._changes: list[Event] | None = None
        self._filtered = [False]  # whether there is a fixed point that the changes start from

    def subscribe(self) -> list[Event]:
        self._changes = []
        return self._changes

    def propagate(self) -> None:
        if not self._feasible:
            raise Wipeout
        if self._changes is None or not self._filtered[0]:
            self._repair(range(len(self._held)))
            self._filter_all()
            self.store.set(self._filtered, 0, True)
        else:
            lost = self._lost_edges(self._changes)
            self._repair(item for item, _ in lost)
            self._filter_near(lost)

    def _lost_edges(self, changes: list[Event]) -> list[_Edge]:
        masks = self.store.masks
        lost = [
            (item, value)
            for var, before, _, _ in changes
            for item in self._items_of[var]
            for value, mask in self._options[item].items()
            if mask & before and not mask & masks[var]
        ]
        changes.clear()
        return lost

    def _onward(self, value: int) -> Iterator[_Edge]:
        masks = self.store.masks
        for item in self._holders[value]:
            current = masks[self._variables[item]]
            if current & (current - 1) or not current & self._options[item][value]:
                for other, mask in self._options[item].items():
                    if mask & current and other != value:
                        yield item, other

    def _backward(self, value: int) -> Iterator[_Edge]:
        masks, held = self.store.masks, self._held
        for item, var, mask in self._candidates[value]:
            if masks[var] & mask and held[item] != value:
                yield item, held[item]

    def _has_room(self, value: int) -> bool:
        return len(self._holders[value]) < self._most[value]

    def _has_surplus(self, value: int) -> bool:
        return len(self._holders[value]) > self._least[value]

    def _move(self, item: int, value: int) -> None:
        self._holders[self._held[item]].discard(item)
        self._holders[value].add(item)
        self._held[item] = value

    def _push(self, tree: _Tree, end: int) -> int:
        """Move items one step along an onward search's path to `end`, and give its start."""
        while step := tree[end]:
            self._move(step[0], end)
            end = step[1]
        return end

    def _refill(self, value: int) -> bool:
        """Bring one more item to `value`, at the cost of a surplus elsewhere."""
        self._check()
        tree, end = _search([value], self._backward, self._has_surplus)
        if end is None:
            return False
        while step := tree[end]:
            self._move(*step)
            end = step[1]
        return True

    def _available(self, item: int) -> list[int]:
        self._check()
        current = self.store.masks[self._variables[item]]
        return [value for value, mask in self._options[item].items() if mask & current]

    def _first_flow(self) -> bool:
        for item in range(len(self._held)):
            tree, end = _search(self._available(item), self._onward, self._has_room)
            if end is None:
                return False
            self._move(item, self._push(tree, end))
        return all(
            least <= most and all(self._refill(value) for _ in range(least - len(self._holders[value])))
            for value, (least, most) in enumerate(zip(self._least, self._most))
        )

    def _repair(self, items: Iterable[int]) -> None:
        masks = self.store.masks
        for item in items:
            if not masks[self._variables[item]] & self._options[item][self._held[item]]:
                self._reroute(item)

    def _reroute(self, item: int) -> None:
        """Move an item off a value that it has lost, around a cycle, so that the flow stays valid."""
        left = self._held[item]
        starts = self._available(item)
        tree, end = _search(starts, self._onward, lambda value: value == left or self._has_room(value))
        if end is not None and end != left and not self._has_surplus(left):
            refill, source = _search([left], self._backward, self._has_surplus)
            if source is None or not refill.keys().isdisjoint(tree):  # then no cycle needs the hub
                tree, end = _search(starts, self._onward, left.__eq__)
            else:
                self._refill(left)
        if end is None:
            raise Wipeout
        self._move(item, self._push(tree, end))

    def _filter_all(self) -> None:
        hub = len(self._least)

        def successors(value: int) -> list[int]:
            if value == hub:
                return [other for other in range(hub) if self._has_surplus(other)]
            return [other for _, other in self._onward(value)] + [hub] * self._has_room(value)

        component = strong_components(range(hub), successors)
        for item, held in enumerate(self._held):
            for value in self._available(item):
                if component[value] != component[held]:
                    self._cut(item, value)

    def _filter_near(self, lost: list[_Edge]) -> None:
        """Look for a way around each lost edge, either directly or through the hub."""
        settled: set[int] = set()
        while lost:
            heads: dict[int, set[int]] = defaultdict(set)
            for item, head in lost:
                heads[self._held[item]].add(head)
            lost = []
            for tail, missing in heads.items():
                if tail not in settled:
                    tree, end = _search([tail], self._onward, partial(self._ends_detour, missing))
                    if end is None:
                        lost += self._isolate(tree, settled)
            for head in set().union(*heads.values()):
                if head not in settled:
                    tree, end = _search([head], self._backward, self._has_surplus)
                    if end is None:
                        lost += self._isolate(tree, settled)

    def _ends_detour(self, missing: set[int], value: int) -> bool:
        missing.discard(value)
        return not missing or self._has_room(value)

    def _isolate(self, closed: _Tree, settled: set[int]) -> list[_Edge]:
        """No cycle leaves these values. Cut each edge of theirs that is on no cycle among them."""
        component = strong_components(closed, lambda a: [b for _, b in self._onward(a) if b in closed])
        cuts = []
        for value in closed:
            own = component[value]
            cuts += [(item, other) for item, other in self._onward(value) if component.get(other) != own]
            cuts += [(item, value) for item, other in self._backward(value) if other not in closed]
        for item, value in cuts:
            self._cut(item, value)
        settled.update(closed)
        return cuts

    def _cut(self, item: int, value: int) -> None:
        self.store.keep(self._variables[item], ~self._options[item][value])


def _search(
    starts: Iterable[int],
    edges: Callable[[int], Iterable[_Edge]],
    is_goal: Callable[[int], bool],
) -> tuple[_Tree, int | None]:
    """Breadth first, up to the first value that is a goal."""
    tree: _Tree = dict.fromkeys(starts)
    for value in tree:
        if is_goal(value):
            return tree, value
    frontier = deque(tree)
    while frontier:
        value = frontier.popleft()
        for item, other in edges(value):
            if other not in tree:
                tree[other] = item, value
                if is_goal(other):
                    return tree, other
                frontier.append(other)
    return tree, None
