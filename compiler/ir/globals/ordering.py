"""Order along one list (`increasing`, `rising`, `rising_bands`) and between two (`lex_le`, `lex_lt`)."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from cspc.compiler.ir.domain import Domain
from cspc.compiler.ir.expr import FALSE, TRUE, Expr, all_of, any_of, div, le, lt, member
from cspc.compiler.ir.globals.base import Global, Site
from cspc.compiler.ir.signature import Kind


def _never_falls(values: Sequence[int]) -> bool:
    return all(a <= b for a, b in pairwise(values))


def _neighbours_in_order(site: Site, xs: Sequence[Expr]) -> Expr:
    return all_of(le(x, y) for x, y in pairwise(map(site.name, xs)))


def _rises(values: Sequence[int], skip: Domain) -> bool:
    return _rises_in_bands(values, [0] * len(values), 1, skip)


def _rises_in_bands(values: Sequence[int], groups: Sequence[int], width: int, skip: Domain) -> bool:
    """Those not in `skip` rise strictly, and so does `div(value, width)` from one group to another."""

    def band(value: int) -> int:
        return value // width if value >= 0 else -(-value // width)

    present = [(value, group) for value, group in zip(values, groups) if value not in skip]
    return all(a < b and (g == h or band(a) < band(b)) for (a, g), (b, h) in pairwise(present))


def _rising_pairs(site: Site, xs: Sequence[Expr], skip: Domain) -> Expr:
    return _banded_pairs(site, xs, [0] * len(xs), 1, skip)


def _banded_pairs(site: Site, xs: Sequence[Expr], groups: Sequence[int], width: int, skip: Domain) -> Expr:
    """Order each item against those after it, up to the first that cannot be skipped."""
    xs = [site.name(x) for x in xs]
    skipped = [[member(x, skip)] if site.values(x) & skip else [] for x in xs]
    pairs: list[Expr] = []
    for i, x in enumerate(xs):
        site.budget(len(pairs))
        for j in range(i + 1, len(xs)):
            order = [lt(x, xs[j])]
            if groups[i] != groups[j]:
                order.append(lt(site.name(div(x, width)), site.name(div(xs[j], width))))
            excuses = skipped[i] + skipped[j]
            pairs += [any_of([*excuses, condition]) for condition in order] if excuses else order
            if not skipped[j]:
                break
    return all_of(pairs)


def _bands_flaw(xs: Sequence[Expr], groups: Sequence[int], width: int, _: object) -> str | None:
    if len(groups) != len(xs) or not _never_falls(groups):
        return "needs a group number for each item, in rising order"
    return "needs a positive width" if width < 1 else None


def _lex_from_the_end(if_equal: Expr, site: Site, xs: Sequence[Expr], ys: Sequence[Expr]) -> Expr:
    rest = if_equal
    for x, y in zip(map(site.name, reversed(xs)), map(site.name, reversed(ys))):
        if isinstance(rest, int):
            rest = le(x, y) if rest else lt(x, y)
        else:
            rest = all_of([le(x, y), any_of([lt(x, y), site.name(rest)])])
    return rest


DEFINITIONS = (
    Global("increasing", (Kind.LIST,), _never_falls, _neighbours_in_order),
    Global("rising", (Kind.LIST, Kind.SET), _rises, _rising_pairs),
    Global(
        "rising_bands",
        (Kind.LIST, Kind.INTS, Kind.INT, Kind.SET),
        _rises_in_bands,
        _banded_pairs,
        _bands_flaw,
    ),
    Global("lex_le", (Kind.LIST, Kind.LIST), lambda xs, ys: xs <= ys, partial(_lex_from_the_end, TRUE)),
    Global("lex_lt", (Kind.LIST, Kind.LIST), lambda xs, ys: xs < ys, partial(_lex_from_the_end, FALSE)),
)
