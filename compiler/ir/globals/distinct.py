"""Alldifferent and its relatives, among them ALLDIFF-ATMOST (Bayer, Michalowski, Choueiry and Knoblock)."""

from collections.abc import Sequence
from itertools import combinations

from cspc.compiler.ir.domain import Domain
from cspc.compiler.ir.expr import Call, Expr, all_of, any_of, le, member, ne, total
from cspc.compiler.ir.globals.base import Global, Site
from cspc.compiler.ir.signature import Kind


def _all_differ(values: Sequence[int]) -> bool:
    return len(set(values)) == len(values)


def _pairwise(site: Site, xs: Sequence[Expr]) -> Expr:
    site.budget(len(xs) ** 2 // 2)
    return all_of(ne(x, y) for x, y in combinations(map(site.name, xs), 2))


def _differ_except(values: Sequence[int], exempt: Domain) -> bool:
    return _all_differ([value for value in values if value not in exempt])


def _pairwise_except(site: Site, xs: Sequence[Expr], exempt: Domain) -> Expr:
    site.budget(len(xs) ** 2)
    return all_of(any_of([ne(x, y), member(x, exempt)]) for x, y in combinations(map(site.name, xs), 2))


def _differ_and_few(values: Sequence[int], most: int, scarce: Domain) -> bool:
    return _all_differ(values) and sum(value in scarce for value in values) <= most


def _alldifferent_and_sum(site: Site, xs: Sequence[Expr], most: int, scarce: Domain) -> Expr:
    named = tuple(map(site.name, xs))
    return all_of([Call("alldifferent", named), le(total(member(x, scarce) for x in named), most)])


DEFINITIONS = (
    Global("alldifferent", (Kind.LIST,), _all_differ, _pairwise, takes_symbols=True),
    Global(
        "alldifferent_except", (Kind.LIST, Kind.SET), _differ_except, _pairwise_except, takes_symbols=True
    ),
    Global(
        "alldiff_atmost",
        (Kind.LIST, Kind.INT, Kind.SET),
        _differ_and_few,
        _alldifferent_and_sum,
        takes_symbols=True,
    ),
)
