"""Putting rows together: which variable decides whether an item takes part, and which ones guard the row."""

from __future__ import annotations

from collections import Counter, defaultdict

from cspc.compiler.ir import Domain, Origin, Var
from cspc.compiler.structure.conditions import Condition
from cspc.compiler.structure.matching.facts import Facts, RowFact
from cspc.compiler.structure.matching.rows import Line, Link, Row

_MAX_LINES = 16  # settings of one row's guards
_MAX_CHOICES = 10_000  # values of a choice variable that let one item take part


def gather_rows(facts: Facts) -> list[Row]:
    """Clears `facts.complete` if the rows leave anything out. A plain `covers` becomes tallies instead."""
    return _Gatherer(facts).rows()


class _Gatherer:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._groups = dict(facts.rows)
        self._guards = {fact.guard.var for group in self._groups.values() for fact in group if fact.guard}
        self._rows_of: dict[Var, list[frozenset[Var]]] = defaultdict(list)
        for items in self._groups:
            for x in items:
                self._rows_of[x].append(items)
        self._wanted = {items: _sets(group, covered=True) for items, group in self._groups.items()}
        self._skipped = {items: _sets(group, covered=False) for items, group in self._groups.items()}
        self._links: dict[Var, Link] = {}
        self._guarded: dict[Var, list[tuple[Condition, Domain]]] = defaultdict(list)

    def rows(self) -> list[Row]:
        self._read_pairs()
        for x in self._links:
            if x not in self._rows_of:
                self._groups[frozenset([x])] = []
        self._facts.complete &= all(len(rows) == 1 for rows in self._rows_of.values())
        position = {var: at for at, var in enumerate(self._facts.declared)}
        rows = (
            self._row(tuple(sorted(xs, key=position.__getitem__)), group)
            for xs, group in self._groups.items()
        )
        return list(filter(None, rows))

    def _read_pairs(self) -> None:
        """Of two variables that are tied, the item is the one in a row, or else the one with fewer ties."""
        facts = self._facts
        ties = Counter(side.var for pair in facts.equivalences for side in pair)

        def as_a_choice(side: Condition) -> tuple[bool, int]:
            return side.var not in self._rows_of, ties[side.var]

        for left, right in facts.equivalences:
            facts.complete &= self._link_both_ways(*sorted((right, left), key=as_a_choice))
        for premise, conclusion in facts.implications:
            facts.complete &= self._link_one_way(premise, conclusion) or self._guard(premise, conclusion)

    def _link_both_ways(self, item: Condition, choice: Condition) -> bool:
        """The equivalence can be read two ways round: the idle values are those that a row has no use for."""
        rows = self._rows_of.get(item.var, [])

        def unlikely(link: Link) -> tuple[bool, bool, int, tuple[object, ...]]:
            skipped = any(link.idle <= self._skipped[row] for row in rows)
            return self._is_wanted(item.var, link.idle), not skipped, link.idle.size, link.idle.runs

        readings = (
            Link(choice, self._negated(choice).values, self._negated(item).values, True),
            Link(self._negated(choice), choice.values, item.values, True),
        )
        return self._add(item.var, min(readings, key=unlikely))

    def _link_one_way(self, premise: Condition, conclusion: Condition) -> bool:
        for cause, (x, idle) in ((premise, conclusion), (self._negated(conclusion), self._negated(premise))):
            fits = x in self._rows_of and cause.var not in self._guards and cause.var not in self._rows_of
            if fits and self._add(x, Link(self._negated(cause), cause.values, idle, False)):
                return True
        return False

    def _add(self, x: Var, link: Link) -> bool:
        if x in self._links or link.choice.values.size > _MAX_CHOICES or self._is_wanted(x, link.idle):
            return False
        self._links[x] = link
        return True

    def _guard(self, premise: Condition, conclusion: Condition) -> bool:
        self._guarded[conclusion.var].append((premise, conclusion.values))
        return conclusion.var in self._rows_of or conclusion.var in self._links

    def _row(self, xs: tuple[Var, ...], group: list[RowFact]) -> Row | None:
        facts = self._facts
        by_choice = {self._links[x].choice.var: x for x in xs if x in self._links}  # each may count only once
        links = {x: self._links[x] for x in by_choice.values()}
        facts.complete &= len(links) == sum(x in self._links for x in xs)
        conditions = [fact.guard for fact in group if fact.guard]
        conditions += [guard for x in xs for guard, _ in self._guarded[x]]
        if not links and not conditions and all(fact.node.op == "covers" for fact in group):
            for fact in group:
                facts.count(fact.node, Origin())
            return None
        return Row([self._line(each, xs, group, links) for each in self._settings(conditions)], links, xs)

    def _settings(self, conditions: list[Condition]) -> list[dict[Var, int]]:
        """Of as many of the guards as can be afforded. What the others guard is left out."""
        settings: list[dict[Var, int]] = [{}]
        for var in dict.fromkeys(var for var, _ in conditions):
            values = self._facts.declared[var]
            if self._facts.can_guard(var) and len(settings) * values.size <= _MAX_LINES:
                settings = [{**setting, var: value} for setting in settings for value in values]
            else:
                self._facts.complete = False
        return settings

    def _line(
        self, setting: dict[Var, int], xs: tuple[Var, ...], group: list[RowFact], links: dict[Var, Link]
    ) -> Line:
        def holds(guard: Condition | None) -> bool:
            return guard is None or setting.get(guard.var) in guard.values

        domains = {x: self._facts.domains[x] for x in xs}
        for x in xs:
            for guard, values in self._guarded[x]:
                if holds(guard):
                    domains[x] &= values
        guards = {var: Domain.range(value, value) for var, value in setting.items()}
        return Line(guards, [fact for fact in group if holds(fact.guard)], domains, links)

    def _is_wanted(self, x: Var, values: Domain) -> bool:
        return any(values & self._wanted[row] for row in self._rows_of.get(x, ()))

    def _negated(self, stated: Condition) -> Condition:
        return stated.negated(self._facts.declared)


def _sets(group: list[RowFact], covered: bool) -> Domain:
    """The values that the row may have to cover, or else those that its order may skip."""
    return Domain.union(fact.node.data[-1] for fact in group if (fact.node.op == "covers") == covered)
