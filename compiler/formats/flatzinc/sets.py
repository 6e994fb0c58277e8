"""Set variables, by way of one Boolean for each value that may be a member."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cspc.compiler.formats.derived import Deriver
from cspc.compiler.ir import FALSE, TRUE, Call, Domain, Expr
from cspc.compiler.ir.expr import all_of, any_of, element, eq, implies, member, negation, total


@dataclass(frozen=True)
class SetVariable:
    members: dict[int, Expr]  # each possible member, in rising order, with the condition that it is one


AnySet = SetVariable | Domain


def members_of(values: AnySet, deriver: Deriver) -> dict[int, Expr]:
    deriver.budget.spend(8 * (values.size if isinstance(values, Domain) else len(values.members)))
    return dict.fromkeys(values, TRUE) if isinstance(values, Domain) else values.members


def _columns(deriver: Deriver, sets: Sequence[AnySet]) -> list[list[Expr]]:
    """For each value that any set may hold, in rising order: whether each set holds it."""
    memberships = [members_of(values, deriver) for values in sets]
    universe = sorted({value for members in memberships for value in members})
    deriver.budget.spend(len(universe) * len(sets))
    return [[members.get(value, FALSE) for members in memberships] for value in universe]


def for_each_value(rule: Callable[..., Expr]) -> Callable[..., Expr]:
    return lambda deriver, *sets: all_of(rule(*column) for column in _columns(deriver, sets))


def contains(deriver: Deriver, x: Expr, values: AnySet) -> Expr:
    if isinstance(values, Domain):
        return member(x, values)
    if isinstance(x, int):
        return values.members.get(x, FALSE)
    members = members_of(values, deriver)
    return all_of([member(x, Domain.of(members)), *(implies(eq(x, v), held) for v, held in members.items())])


def has_size(deriver: Deriver, values: AnySet, size: Expr) -> Expr:
    return eq(
        values.size if isinstance(values, Domain) else total(members_of(values, deriver).values()), size
    )


def has_extreme(order: str, deriver: Deriver, values: AnySet, x: Expr) -> Expr:
    """`x` is a member, and stands in this order to every member."""
    ordered = (implies(held, Call(order, (x, v))) for v, held in members_of(values, deriver).items())
    return all_of([contains(deriver, x, values), *ordered])


def is_item(deriver: Deriver, index: Expr, sets: Sequence[AnySet], chosen: AnySet) -> Expr:
    """`index` counts from 0."""
    same = (eq(element(column[:-1], index), column[-1]) for column in _columns(deriver, [*sets, chosen]))
    return all_of([member(index, Domain.range(0, len(sets) - 1)), *same])


def precedes(if_equal: Expr, deriver: Deriver, first: AnySet, second: AnySet) -> Expr:
    """As sorted lists. Where they first differ, the one without the value is less if it ends there."""
    verdict = if_equal
    first_goes_on: Expr = FALSE
    second_goes_on: Expr = FALSE
    columns = _columns(deriver, [first, second])
    deriver.budget.spend(30 * len(columns))
    for x, y in reversed(columns):
        cases = (
            [eq(x, y), verdict],
            [x, negation(y), second_goes_on],
            [negation(x), y, negation(first_goes_on)],
        )
        verdict = deriver.name(any_of(map(all_of, cases)))
        first_goes_on = deriver.name(any_of([x, first_goes_on]))
        second_goes_on = deriver.name(any_of([y, second_goes_on]))
    return verdict
