"""How often values are taken: `covers`, and global cardinality (Régin) with constant bounds."""

from collections import Counter
from collections.abc import Sequence

from cspc.compiler.ir.domain import Domain
from cspc.compiler.ir.expr import FALSE, Expr, all_of, any_of, eq, ge, le, total
from cspc.compiler.ir.globals.base import Global, Site
from cspc.compiler.ir.signature import Kind


def _takers(site: Site, xs: Sequence[Expr], values: Sequence[int]) -> list[list[Expr]]:
    """For each value, the conditions `x == value` that can hold."""
    site.budget(len(xs) * len(values))
    options = [(x, site.values(x)) for x in map(site.name, xs)]
    return [[eq(x, value) for x, domain in options if value in domain] for value in values]


def _covers(values: Sequence[int], wanted: Domain) -> bool:
    return sum(value in wanted for value in set(values)) == wanted.size


def _someone_takes_each(site: Site, xs: Sequence[Expr], wanted: Domain) -> Expr:
    if wanted.size > len(xs):
        return FALSE
    return all_of(map(any_of, _takers(site, xs, list(wanted))))


def _counts_fit(
    taken: Sequence[int], values: Sequence[int], lows: Sequence[int], highs: Sequence[int]
) -> bool:
    counts = Counter(taken)
    return all(low <= counts[value] <= high for value, low, high in zip(values, lows, highs))


def _bounded_sums(
    site: Site, xs: Sequence[Expr], values: Sequence[int], lows: Sequence[int], highs: Sequence[int]
) -> Expr:
    bounds: list[Expr] = []
    for takers, low, high in zip(_takers(site, xs, values), lows, highs):
        if low == high:
            bounds.append(eq(total(takers), low))
            continue
        if low > 0:
            bounds.append(ge(total(takers), low))
        if high < len(takers):
            bounds.append(le(total(takers), high))
    return all_of(bounds)


def _cardinality_flaw(
    _: object, values: Sequence[int], lows: Sequence[int], highs: Sequence[int]
) -> str | None:
    if not len(values) == len(lows) == len(highs):
        return "needs a lower and an upper bound for each value"
    return "lists a value twice" if len(set(values)) < len(values) else None


DEFINITIONS = (
    Global("covers", (Kind.LIST, Kind.SET), _covers, _someone_takes_each, takes_symbols=True),
    Global(
        "cardinality",
        (Kind.LIST, Kind.VALUES, Kind.INTS, Kind.INTS),
        _counts_fit,
        _bounded_sums,
        _cardinality_flaw,
        takes_symbols=True,
    ),
)
