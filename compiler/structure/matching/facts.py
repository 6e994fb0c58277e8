"""Reading a model's constraints for what they say about how many variables take which values."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from cspc.compiler.ir import EMPTY, Call, Domain, Domains, Expr, Model, Origin, Var, conjuncts, parts
from cspc.compiler.ir.linear import linear
from cspc.compiler.ir.operators import COMPARISONS
from cspc.compiler.structure.conditions import (
    Condition,
    always_defined,
    bounds_a_count,
    condition,
    counted_conditions,
)

ROW_OPERATORS = frozenset({"covers", "rising", "rising_bands"})
DISTINCT = frozenset({"alldifferent", "alldifferent_except", "alldiff_atmost"})
MAX_EDGES = 2_000_000  # variable-value pairs in one constraint
_GUARD_VALUES = 4

Pairs: TypeAlias = frozenset[tuple[Var, int]]


class Tally(NamedTuple):
    """From `low` to `high` of these variable-value pairs hold."""

    pairs: Pairs
    low: int
    high: int


class Family(NamedTuple):
    """The tallies of one constraint. They share no pair."""

    tallies: list[Tally]
    origin: Origin
    is_global: bool = False  # a solver that runs Régin's filter already does so on this constraint


class RowFact(NamedTuple):
    guard: Condition | None
    node: Call


class Facts:
    """`complete` says whether these and the constraints in `left_out` are all that the model says."""

    def __init__(self, model: Model) -> None:
        self.declared = model.domains
        self.domains = dict(model.domains)  # narrowed by the constraints on one variable, perhaps to nothing
        self.families: list[Family] = []
        self.rows: dict[frozenset[Var], list[RowFact]] = defaultdict(list)
        self.implications: list[tuple[Condition, Condition]] = []
        self.equivalences: list[tuple[Condition, Condition]] = []
        self.left_out: list[Expr] = []
        self.contradictory = False
        self.complete = not model.optimises
        self._pairs_matter = bool(model.operators & ROW_OPERATORS)
        self._counting: list[tuple[Call, Origin]] = []
        for expr, origin in model.constraints:
            for part in conjuncts(expr):
                if not self._read(part, origin):
                    self.left_out.append(part)

    def count(self, node: Call, origin: Origin) -> None:
        """Read a constraint that counts, now that the domains are known."""
        tallies = _global_tallies(node, self.domains) if node.op not in COMPARISONS else self._sum(node)
        self.complete &= tallies is not None and node.op != "alldiff_atmost"
        if tallies is not None:
            is_global = node.op in ("alldifferent", "cardinality")
            self.families.append(Family(list(filter(None, map(_binding, tallies))), origin, is_global))

    def read_counts(self, check: Callable[[], None]) -> None:
        for node, origin in self._counting:
            check()
            self.count(node, origin)

    def _read(self, expr: Expr, origin: Origin) -> bool:
        if isinstance(expr, int):
            self.contradictory |= not expr
            return True
        if counts(expr):
            assert isinstance(expr, Call)
            self._counting.append((expr, origin))
            return True
        if stated := condition(expr, self.declared):
            self.domains[stated.var] &= stated.values
            return True
        match expr:
            case Call("implies", (premise, conclusion)) if self._pairs_matter:
                guard = condition(premise, self.declared)
                return bool(
                    guard and False not in [self._guarded(guard, part) for part in conjuncts(conclusion)]
                )
            case Call("eq", (left, right)) if self._pairs_matter:
                one, other = condition(left, self.declared), condition(right, self.declared)
                if one and other and one.var != other.var:
                    self.equivalences.append((one, other))
                    return True
        return self._row(None, expr)

    def _guarded(self, guard: Condition, expr: Expr) -> bool:
        if isinstance(expr, int):
            self.domains[guard.var] -= EMPTY if expr else guard.values
            return True
        if (stated := condition(expr, self.declared)) and stated.var != guard.var:
            self.implications.append((guard, stated))
            return True
        return self.can_guard(guard.var) and self._row(guard, expr)

    def can_guard(self, var: Var) -> bool:
        return self.declared[var].size <= _GUARD_VALUES

    def _row(self, guard: Condition | None, expr: Expr) -> bool:
        if type(expr) is not Call or expr.op not in ROW_OPERATORS:
            return False
        items = frozenset(arg for arg in expr.args if isinstance(arg, str))
        if expr.op == "covers" and guard and not items:
            return not expr.args and self._guarded(guard, int(not expr.data[0]))
        if items and len(items) == len(expr.args):
            self.rows[items].append(RowFact(guard, expr))
            return True
        if expr.op == "covers" and not guard:
            self._counting.append((expr, Origin()))
            return True
        return False

    def _sum(self, node: Call) -> list[Tally] | None:
        count = counted_conditions(node, self.domains)
        if count is None or (size := sum(values.size for _, values in count.conditions)) > MAX_EDGES:
            return None
        pairs = frozenset((var, value) for var, values in count.conditions for value in values)
        return [Tally(pairs, count.low, count.high)] if len(pairs) == size else None


def counts(expr: Expr) -> bool:
    """Whether, at a glance, this is a global that counts values or a bound on a sum of conditions."""
    return type(expr) is Call and (expr.op in DISTINCT or expr.op == "cardinality" or bounds_a_count(expr))


def _global_tallies(node: Call, domains: Domains) -> list[Tally] | None:
    xs, *rest = parts(node)
    if node.op in DISTINCT:
        exempt = rest[0] if node.op == "alldifferent_except" else EMPTY
        return _by_value(xs, domains, lambda values: values - exempt, {})
    if node.op == "cardinality":
        bounds = {value: (low, high) for value, low, high in zip(*rest)}
    elif rest[0].size <= len(xs):
        bounds = dict.fromkeys(rest[0], (1, len(xs)))
    else:
        return [Tally(frozenset(), 1, 0)]
    listed = Domain.of(bounds)
    return _by_value(xs, domains, lambda values: values & listed, bounds)


def _by_value(
    xs: Sequence[Expr],
    domains: Domains,
    counted: Callable[[Domain], Domain],
    bounds: dict[int, tuple[int, int]],
) -> list[Tally] | None:
    """A tally for each counted value of the xs, which are constants or variables with an offset."""
    takers: dict[int, list[tuple[Var, int]]] = {value: [] for value in bounds}
    constants: Counter[int] = Counter()
    seen: set[Expr] = set()
    edges = 0
    for x in xs:
        terms, offset = ({x: 1}, 0) if isinstance(x, str) else linear(x)
        if isinstance(x, int):
            for value in counted(Domain.of([x])):
                constants[value] += 1
                takers.setdefault(value, [])
            continue
        var = next(iter(terms), None)
        if not isinstance(var, str) or terms != {var: 1} or var in seen or not always_defined(x):
            return None
        seen.add(var)
        values = counted(domains[var].shifted(offset) if offset else domains[var])
        if (edges := edges + values.size) > MAX_EDGES:
            return None
        for value in values:
            takers.setdefault(value, []).append((var, value - offset))
    return [
        Tally(frozenset(pairs), *(bound - constants[value] for bound in bounds.get(value, (0, 1))))
        for value, pairs in takers.items()
    ]


def _binding(tally: Tally) -> Tally | None:
    """With bounds that can be reached; None if they rule nothing out."""
    most = len({var for var, _ in tally.pairs})
    low, high = max(tally.low, 0), min(tally.high, most)
    return None if (low, high) == (0, most) else Tally(tally.pairs, low, high)
