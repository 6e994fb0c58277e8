"""Finding the chains that are left of a model once its backdoor variables have values.

A chain is a list of variables that must rise strictly, in one direction or the other. It may have to cover
some values, and to move on to a new band between groups. All else that is said of its variables is said
of one at a time. The backdoor is every variable outside the chains (Williams, Gomes and Selman).

>>> model = parse("var a, b, c in 1..99\\nvar odd in bool\\na < b\\nb < c\\nmod(b, 2) == odd")
>>> chains, backdoor = split_into_chains(model)
>>> chains[0].items, backdoor.outputs
(('a', 'b', 'c'), ('odd',))
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product
from math import lcm, prod
from typing import NamedTuple

from cspc.compiler.analysis.covering_chains import ChainConstraints, in_force, is_active, is_chain_rule
from cspc.compiler.analysis.guards import Rule, rules_of
from cspc.compiler.analysis.unary import TooManyValues, allowed
from cspc.compiler.ir import EMPTY, Call, Constraint, Domain, Model, Origin, Var, call, scope

Choice = tuple[int, ...]  # values for some backdoor variables

_MOST_CHOICES = 64  # for a chain's switches, and for one item's selectors
_LONGEST_PERIOD = 64
_WIDE = 8  # a variable with more values is worth treating as a chain of one
SHORT_RUN = 16  # a strided run of at most this many values is likely chance, so it sets no period


class Layout(NamedTuple):
    """A chain under one choice of its switches. The lists are in the chain's order."""

    falling: bool
    groups: tuple[int, ...]
    width: int | None  # of a band
    wanted: Domain
    options: tuple[dict[Choice, Domain], ...]  # each item's values, by the choice of its selectors


class Chain(NamedTuple):
    items: tuple[Var, ...]
    skip: int | None  # the value with which an item sits out
    switches: tuple[Var, ...]  # backdoor variables that bear on several items
    selectors: tuple[tuple[Var, ...], ...]  # for each item, those that bear on it alone
    layouts: dict[Choice, Layout]
    sets: frozenset[Domain]  # every set of values in the layouts, less `skip`
    period: int  # away from the ends of their runs, these sets repeat with it


class Split(NamedTuple):
    chains: list[Chain]
    backdoor: Model  # the other variables, and the constraints that are on them alone


class _NotAChain(Exception):
    pass


def split_into_chains(model: Model) -> Split:
    rules = rules_of(model)
    candidates = _candidates(model, rules)
    for statement in model.statements[len(model.constraints) :]:
        _drop(candidates, scope(statement.expr))
    while True:  # a list that fails joins the backdoor, which can make others fail
        before = len(candidates)
        on_list, rest = _sort_rules(rules, candidates)
        chains = []
        for items in dict.fromkeys(candidates.values()) if len(candidates) == before else ():
            try:
                chains.append(_ChainReader(model, items, on_list[items[0]]).chain())
            except (_NotAChain, TooManyValues):
                _drop(candidates, items)
        if len(candidates) == before:
            variables = {var: domain for var, domain in model.variables.items() if var not in candidates}
            return Split(chains, Model(variables, tuple(rest), helpers=model.helpers.intersection(variables)))


def _candidates(model: Model, rules: list[Rule]) -> dict[Var, tuple[Var, ...]]:
    """Lists that look like chains and share no variable, by each of their variables."""
    _join_comparisons(rules)
    found: dict[Var, tuple[Var, ...]] = {}
    lists = [rule for rule in rules if is_chain_rule(rule)]
    for rule in sorted(lists, key=lambda rule: not ChainConstraints.of([rule]).orders):
        if not any(var in found for var in rule.body_scope):
            found |= dict.fromkeys(rule.body_scope, rule.body_scope)
    return found | {var: (var,) for var, d in model.domains.items() if d.size > _WIDE and var not in found}


def _join_comparisons(rules: list[Rule]) -> None:
    """Restate each unbranched path of plain `x < y` rules as one `rising`."""
    edges: dict[int, tuple[Var, Var]] = {}
    for at, rule in enumerate(rules):
        match rule.body:
            case Call("lt", (str(low), str(high))) | Call("gt", (str(high), str(low))) if not rule.guards:
                edges[at] = low, high
    lows, highs = Counter(low for low, _ in edges.values()), Counter(high for _, high in edges.values())
    following = {low: (high, at) for at, (low, high) in edges.items() if lows[low] == highs[high] == 1}
    joined = set()
    for start in [var for var in following if var not in highs]:
        path = [start]
        while path[-1] in following:
            joined.add(following[path[-1]][1])
            path.append(following[path[-1]][0])
        rules.append(Rule((), (), call("rising", path, EMPTY), tuple(path), Origin()))
    rules[:] = [rule for at, rule in enumerate(rules) if at not in joined]


def _drop(candidates: dict[Var, tuple[Var, ...]], variables: tuple[Var, ...]) -> None:
    for var in variables:
        for item in candidates.get(var, ()):
            del candidates[item]


def _sort_rules(
    rules: list[Rule], candidates: dict[Var, tuple[Var, ...]]
) -> tuple[dict[Var, list[Rule]], list[Constraint]]:
    """The rules on each list, by its first item, and those on none. Drops lists that a rule does not suit."""
    on_list, rest = defaultdict(list), []
    for rule in rules:
        touched = {var: None for var in (*rule.body_scope, *rule.guard_scope) if var in candidates}
        if not touched:
            rest.append(rule.constraint())
            continue
        items = candidates[next(iter(touched))]
        if (
            len(touched) == 1
            and not is_chain_rule(rule)
            or (
                is_chain_rule(rule)
                and set(rule.body_scope) == set(items)
                and not any(var in touched for var in rule.guard_scope)
            )
        ):
            on_list[items[0]].append(rule)
        else:
            lone = tuple(var for var in touched if len(candidates[var]) == 1)
            _drop(candidates, lone if 0 < len(lone) < len(touched) else tuple(touched))
    return on_list, rest


class _ChainReader:
    def __init__(self, model: Model, items: tuple[Var, ...], rules: list[Rule]) -> None:
        self._domains, self._items = model.domains, items
        self._whole = [rule for rule in rules if is_chain_rule(rule)]
        self._local: dict[Var, list[Rule]] = {item: [] for item in items}
        bears_on: dict[Var, set[Var | None]] = defaultdict(set)
        for rule in rules:
            variables = (*rule.body_scope, *rule.guard_scope)
            item = None if is_chain_rule(rule) else next(var for var in variables if var in self._local)
            if item is not None:
                self._local[item].append(rule)
            for var in variables:
                if var not in self._local:
                    bears_on[var].add(item)
        self._switches = tuple(var for var, on in bears_on.items() if len(on) > 1 or None in on)
        self._selectors: dict[Var | None, tuple[Var, ...]] = dict.fromkeys(items, ())
        for var, on in bears_on.items():
            if var not in self._switches:
                self._selectors[next(iter(on))] += (var,)

    def chain(self) -> Chain:
        skip, *others = {order.data[-1] for order in ChainConstraints.of(self._whole).orders} or {EMPTY}
        layouts = {choice: self._layout(setting) for choice, setting in self._settings(self._switches)}
        if others or skip.size > 1 or any(layout.wanted & skip for layout in layouts.values()):
            raise _NotAChain
        options = {
            values for layout in layouts.values() for item in layout.options for values in item.values()
        }
        sets = frozenset(
            filter(None, [values - skip for values in options] + [a.wanted for a in layouts.values()])
        )
        runs = [run for values in sets for run in values.runs]
        period = lcm(*(step for first, last, step in runs if last - first >= step * SHORT_RUN))
        widths = {layout.width for layout in layouts.values()} - {None}
        if period > _LONGEST_PERIOD or (widths and any(values.min < 0 for values in sets)):
            raise _NotAChain
        selectors = tuple(self._selectors.values())
        return Chain(
            self._items, skip.only if skip else None, self._switches, selectors, layouts, sets, period
        )

    def _settings(self, variables: tuple[Var, ...]) -> Iterator[tuple[Choice, dict[Var, int]]]:
        if prod(self._domains[var].size for var in variables) > _MOST_CHOICES:
            raise _NotAChain
        choices = product(*(self._domains[var] for var in variables))
        return ((choice, dict(zip(variables, choice))) for choice in choices)

    def _layout(self, setting: dict[Var, int]) -> Layout:
        orders, wanted = in_force(self._whole, setting)
        if len(self._items) == 1:
            orders = [call("rising", self._items, EMPTY)]
        if len(orders) != 1 or (order := orders.pop()).args not in (self._items, self._items[::-1]):
            raise _NotAChain
        falling = order.args != self._items
        groups, width = order.data[:2] if order.op == "rising_bands" else ((0,) * len(self._items), None)
        options = tuple(self._options(item, setting) for item in self._items)
        return Layout(falling, groups[::-1] if falling else groups, width, wanted, options)

    def _options(self, item: Var, setting: dict[Var, int]) -> dict[Choice, Domain]:
        if not self._selectors[item]:
            return {(): self._values(item, setting)}
        return {
            choice: self._values(item, setting | own) for choice, own in self._settings(self._selectors[item])
        }

    def _values(self, item: Var, setting: dict[Var, int]) -> Domain:
        values = self._domains[item]
        for rule in self._local[item]:
            if item in rule.guard_scope:
                values = allowed(rule.constraint().expr, item, values, setting)
            elif is_active(rule, setting):
                values = allowed(rule.body, item, values, setting)
        return values
