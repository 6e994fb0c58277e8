"""The global constraints that are encoded whole."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations

from cspc.backends.sat import linear, tables
from cspc.backends.sat.at_most_one import at_most_one
from cspc.backends.sat.automata import require_accepted
from cspc.backends.sat.bulk import Clause
from cspc.backends.sat.cardinality import require_count
from cspc.backends.sat.circuits import require_circuit, require_subcircuit
from cspc.backends.sat.formula import Formula
from cspc.backends.sat.integers import Integer, Unary
from cspc.backends.sat.membership import membership
from cspc.compiler.ir import EMPTY, Domain, Rows


def _different_except(formula: Formula, xs: Sequence[Integer], exempt: Domain, unless: Clause) -> None:
    unary = [x for x in xs if isinstance(x, Unary)]
    formula.reserve(3 * sum([len(x.values) for x in unary]))
    takers = defaultdict(list)
    for x in unary:
        for value, literal in zip(x.values, x.direct()):
            takers[value].append(literal)
    if not exempt and len(takers) < len(unary):
        formula.add(*unless)
        return
    for value, literals in takers.items():
        if not exempt or value not in exempt:
            at_most_one(formula, literals, unless)
        if not exempt and len(takers) == len(unary):  # a permutation leaves no value out
            formula.add(*literals, *unless)
    if len(unary) < len(xs):
        _pairwise_different(formula, xs, exempt, unless)


def _pairwise_different(formula: Formula, xs: Sequence[Integer], exempt: Domain, unless: Clause) -> None:
    widths = [len(x.bits.literals) for x in xs if not isinstance(x, Unary)]
    formula.reserve(4 * sum(widths) * (len(xs) - len(widths) // 2))
    for x, y in combinations(xs, 2):
        if not (isinstance(x, Unary) and isinstance(y, Unary)):
            linear.require(formula, [(1, x), (-1, y)], "ne", 0, (membership(x, exempt), *unless))


def _different(formula: Formula, xs: Sequence[Integer], unless: Clause) -> None:
    _different_except(formula, xs, EMPTY, unless)


def _takers(formula: Formula, xs: Sequence[Integer], wanted: Sequence[int]) -> list[list[int]]:
    formula.reserve(len(xs) * len(wanted))
    cells = [tables.literals_at(x, wanted) for x in xs]
    return [[literals[value] for literals in cells if value in literals] for value in wanted]


def _cardinality(
    formula: Formula,
    xs: Sequence[Integer],
    wanted: Sequence[int],
    lows: Sequence[int],
    highs: Sequence[int],
    unless: Clause,
) -> None:
    if sum(max(low, 0) for low in lows) > len(xs):  # a pigeonhole argument, which resolution cannot shorten
        formula.add(*unless)
        return
    for literals, low, high in zip(_takers(formula, xs, wanted), lows, highs):
        require_count(formula, literals, low, high, unless)


def _covers(formula: Formula, xs: Sequence[Integer], wanted: Domain, unless: Clause) -> None:
    for literals in _takers(formula, xs, list(wanted)) if wanted.size <= len(xs) else [[]]:
        formula.add(*literals, *unless)


def _table(formula: Formula, xs: Sequence[Integer], rows: Rows, unless: Clause) -> None:
    tables.allow(formula, xs, rows.rows, unless)


ENCODED_WHOLE: dict[str, Callable[..., None]] = {
    "alldifferent": _different,
    "alldifferent_except": _different_except,
    "cardinality": _cardinality,
    "circuit": require_circuit,
    "covers": _covers,
    "regular": require_accepted,
    "subcircuit": require_subcircuit,
    "table": _table,
}
