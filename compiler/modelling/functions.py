"""The IR's functions and global constraints, over terms. Each means what it does in the text format.

A list may be any iterable, nested or not, an array or a pandas series.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.ir import Choices, Rows, Value
from cspc.compiler.ir.integers import whole
from cspc.compiler.modelling.calls import elementwise, term_for
from cspc.compiler.modelling.constants import (
    Values,
    is_collection,
    is_relabelled,
    listed,
    rows_of,
    value_of,
    values_of,
)
from cspc.compiler.modelling.lists import operands_of
from cspc.compiler.modelling.messages import described, warn
from cspc.compiler.modelling.ownership import is_condition
from cspc.compiler.modelling.terms import Operand, Term, joined

Operands: TypeAlias = Iterable[Operand]


def div(dividend: Operand | Operands, divisor: Operand | Operands) -> Term:
    """The quotient, truncated toward zero, unlike `//`. Arrays go cell by cell."""
    return elementwise("div", dividend, divisor)


def mod(dividend: Operand | Operands, divisor: Operand | Operands) -> Term:
    """The remainder, with the sign of the dividend, unlike `%`. Arrays go cell by cell."""
    return elementwise("mod", dividend, divisor)


def implies(premise: Operand | Operands, conclusion: Operand | Operands) -> Term:
    """If the premise holds, so does the conclusion. Arrays go cell by cell."""
    return elementwise("implies", premise, conclusion)


def minimum(items: Operands) -> Term:
    """The least of the items."""
    return joined("min", operands_of(items, "the argument of minimum"))


def maximum(items: Operands) -> Term:
    """The greatest of the items."""
    return joined("max", operands_of(items, "the argument of maximum"))


def all_of(conditions: Operands) -> Term:
    """Every condition holds."""
    return joined("and", operands_of(conditions, "the argument of all_of"))


def any_of(conditions: Operands) -> Term:
    """At least one condition holds."""
    return joined("or", operands_of(conditions, "the argument of any_of"))


def element(items: Operands, index: Operand) -> Term:
    """The item at `index`, counted from 0. An index out of range makes the enclosing condition false."""
    if getattr(items, "ndim", 1) > 1 or (isinstance(items, list) and list in map(type, items)):
        raise InputError("element picks from one row; for more, write cspc.ndarray(items)[i, j]")
    if is_relabelled(items):
        warn("element counts positions from 0, and ignores the labels of this series")
    if not isinstance(index, Term) and (whole(index) or 0) < 0:
        warn(f"element does not count from the end, so its index {index} is out of range")
    return term_for("element", items, index)


def alldifferent(items: Operands) -> Term:
    """No two items are equal."""
    return term_for("alldifferent", items)


def alldifferent_except(items: Operands, exempt: Values) -> Term:
    """No two items are equal, unless their value is `exempt`."""
    return term_for("alldifferent_except", items, exempt)


def alldiff_atmost(items: Operands, most: int, scarce: Values) -> Term:
    """No two items are equal, and at most `most` have a `scarce` value."""
    return term_for("alldiff_atmost", items, most, scarce)


def covers(items: Operands, wanted: Values) -> Term:
    """Some item takes each `wanted` value."""
    return term_for("covers", items, wanted)


def cardinality(
    items: Operands, values: Iterable[Value], lows: int | Iterable[int], highs: int | Iterable[int]
) -> Term:
    """Each of `values` is taken between its low and its high number of times. One bound may serve for all."""
    values = listed(values, "the values of cardinality")
    bounds = (bound if is_collection(bound) else [bound] * len(values) for bound in (lows, highs))
    return term_for("cardinality", items, values, *bounds)


def increasing(items: Operands) -> Term:
    """No item is below the one before."""
    return term_for("increasing", items)


def rising(items: Operands, skip: Values = ()) -> Term:
    """The items whose values are not in `skip` rise strictly."""
    return term_for("rising", items, skip)


def rising_bands(items: Operands, groups: Iterable[int], width: int, skip: Values = ()) -> Term:
    """As `rising`, and `div(item, width)` also rises from one group to the next."""
    return term_for("rising_bands", items, groups, width, skip)


def lex_le(left: Operands, right: Operands) -> Term:
    """`left` is not after `right` in dictionary order."""
    return term_for("lex_le", left, right)


def lex_lt(left: Operands, right: Operands) -> Term:
    """`left` is before `right` in dictionary order."""
    return term_for("lex_lt", left, right)


def table(items: Operands, rows: Iterable[Iterable[Value | None]]) -> Term:
    """The items match one of the rows. None in a row matches anything."""
    return term_for("table", items, rows)


def regular(
    items: Operands, transitions: Iterable[tuple[Value, Value, Value]], start: Value, finals: Values
) -> Term:
    """The automaton of `(state, value, next state)` rows accepts the items. States may be symbols too."""
    rows, start = rows_of(transitions, "the transitions of regular"), value_of(start)
    states = dict.fromkeys([state for row in rows for state in row[::2]])
    if all(len(row) == 3 for row in rows) and not all(type(state) is int for state in (start, *states)):
        finals = values_of([finals] if isinstance(finals, str) else finals)
        for state in (start, *(finals if isinstance(finals, Choices) else ())):
            if state not in states:
                warn(f"no transition has the state {state!r}{suggestion(str(state), map(str, states))}")
        number = {state: at for at, state in enumerate({start: None} | states)}
        rows = Rows((number[source], label, number[target]) for source, label, target in rows)
        start, finals = 0, [at for state, at in number.items() if state in finals]
    return term_for("regular", items, rows, start, finals)


def circuit(successors: Operands) -> Term:
    """Going from each position to its successor is one tour through all the positions, counted from 0."""
    return term_for("circuit", successors)


def subcircuit(successors: Operands) -> Term:
    """The positions that are not their own successor form one tour, or there are none."""
    return term_for("subcircuit", successors)


def inverse(forward: Operands, backward: Operands) -> Term:
    """`forward[i] == j` just when `backward[j] == i`."""
    return term_for("inverse", forward, backward)


def no_overlap(starts: Operands, lengths: Operand | Operands, present: Operands | None = None) -> Term:
    """Of any two tasks, one ends before the other starts. A task whose `present` is false is ignored."""
    if present is None:
        return term_for("no_overlap", *_tasks(starts, lengths))
    return term_for("no_overlap_optional", *_tasks(starts, lengths, _presence(present)))


def no_overlap_2d(
    xs: Operands, ys: Operands, widths: Operand | Operands, heights: Operand | Operands
) -> Term:
    """No two rectangles overlap."""
    return term_for("no_overlap_2d", *_tasks(xs, ys, widths, heights))


def cumulative(
    starts: Operands,
    lengths: Operand | Operands,
    heights: Operand | Operands,
    capacity: Operand,
    present: Operands | None = None,
) -> Term:
    """The running tasks' heights never sum past `capacity`. A task whose `present` is false is ignored."""
    if present is None:
        return term_for("cumulative", *_tasks(starts, lengths, heights), capacity)
    *tasks, present = _tasks(starts, lengths, heights, _presence(present))
    return term_for("cumulative_optional", *tasks, capacity, present)


def _tasks(starts: Operands, *others: Any) -> list[Any]:
    """One length or height may serve for all the tasks."""
    starts = operands_of(starts, "the tasks' starts")
    return [starts, *(each if is_collection(each) else [each] * len(starts) for each in others)]


def _presence(present: Any) -> Any:
    flags = operands_of(present if is_collection(present) else [present], "present")
    for flag in flags:
        if not is_condition(flag):
            raise InputError(f"present takes conditions, and {described(flag)} is not true or false")
    return flags if is_collection(present) else flags[0]
