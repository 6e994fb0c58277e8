"""Clauses, reified globals, and the links from one variable to another."""

from collections.abc import Callable, Iterable, Sequence

from cspc.backends.native.propagators.base import Difference, Literal, Propagator
from cspc.backends.native.relations import Relation
from cspc.backends.native.store import Store, Wipeout, bits
from cspc.compiler.ir import Domain


class Clause(Propagator):
    """Unit propagation, over literals of different variables."""

    idempotent = True

    def __init__(self, store: Store, literals: Sequence[Literal]) -> None:
        super().__init__(store, [var for var, _ in literals])
        self._literals = literals

    def propagate(self) -> bool:
        masks, last = self.store.masks, None
        for literal in self._literals:
            mask = masks[literal[0]]
            if possible := mask & literal[1]:
                if possible == mask:
                    return True
                if last:
                    return False
                last = literal
        if last is None:
            raise Wipeout
        self.store.keep(*last)
        return True


class Disjunction(Propagator):
    """`result` is true just if one of the literals is."""

    def __init__(self, store: Store, literals: Sequence[Literal], result: Literal) -> None:
        super().__init__(store, [var for var, _ in (*literals, result)])
        self._literals, self._result = literals, result

    def propagate(self) -> bool:
        store, (result, on) = self.store, self._result
        masks = store.masks
        possible = [(var, mask) for var, mask in self._literals if masks[var] & mask]
        for var, mask in possible:
            if not masks[var] & ~mask:
                store.keep(result, on)
                return True
        if not possible:
            store.keep(result, ~on)
        elif not masks[result] & on:
            for var, mask in possible:
                store.keep(var, ~mask)
        elif len(possible) == 1 and not masks[result] & ~on:
            store.keep(*possible[0])
        else:
            return False
        return True


class Binary(Propagator):
    """A relation in the form of a propagator, for use as a part of another."""

    def __init__(self, store: Store, x: int, y: int, relation: Relation) -> None:
        super().__init__(store, [x, y])
        self._relation = relation

    def propagate(self) -> None:
        store, (x, y) = self.store, self.scope
        store.keep(y, ~self._relation.forward[store.masks[x]])
        store.keep(x, ~self._relation.backward[store.masks[y]])


class Classifies(Propagator):
    """`label` is the number of the class that holds the wide variable, so that bit sets can speak of it."""

    def __init__(self, store: Store, wide: int, classes: Sequence[Domain], label: int) -> None:
        super().__init__(store, [wide, label])
        self._classes = classes
        self._all = store.masks[label]

    def propagate(self) -> bool:
        store, (wide, label), classes = self.store, self.scope, self._classes
        if not store.masks[label] & (store.masks[label] - 1):
            store.restrict(wide, classes[store.low[label]])
            return True
        for at in bits(self._all & ~store.masks[label]):
            if self._meets(classes[at]):
                store.exclude(wide, classes[at])
        store.keep(label, sum(1 << at for at in bits(store.masks[label]) if self._meets(classes[at])))
        return False

    def _meets(self, values: Domain) -> bool:
        store, wide = self.store, self.scope[0]
        if values.size == 1:
            return store.has(wide, values.min)
        return store.low[wide] in values or store.high[wide] in values or bool(store.domain(wide) & values)


class Reified(Propagator):
    """Any constraint under a literal. It is enforced while that is true, and tried out while it is open."""

    costly = True

    def __init__(
        self,
        store: Store,
        literal: Literal,
        inner: Propagator,
        holds: Callable[[], bool | None],
        operands: Sequence[int],
    ) -> None:
        """`holds` gives the constraint's truth once its operands are fixed."""
        super().__init__(store, [literal[0], *operands, *inner.scope])
        self._literal, self._inner, self._holds = literal, inner, holds

    def propagate(self) -> bool | None:
        store, (switch, on) = self.store, self._literal
        if not store.masks[switch] & ~on:
            return self._inner.propagate()
        truth = self._holds()
        if truth is None and store.masks[switch] & on:
            mark = store.mark()
            try:
                self._inner.propagate()
            except Wipeout:
                truth = False
            store.undo(mark)
        if truth is not None:
            store.keep(switch, on if truth else ~on)
        return truth is not None

    def differences(self) -> Iterable[Difference]:
        switch, on = self._literal
        return () if self.store.masks[switch] & ~on else self._inner.differences()
