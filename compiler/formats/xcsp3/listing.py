"""Constraints given by a formula, by tuples or by an automaton."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from cspc.compiler.errors import InputError
from cspc.compiler.formats.derived import table
from cspc.compiler.formats.reading import shown
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.formats.xcsp3.form import Form
from cspc.compiler.formats.xcsp3.notation import same_length
from cspc.compiler.formats.xcsp3.scope import Scope
from cspc.compiler.ir import Domain, Expr, Rows, call
from cspc.compiler.ir.expr import all_of, any_of, eq, if_then_else, member, negation


def _intension(element: Element, scope: Scope) -> Expr:
    return scope.condition(scope.expression(element.child("function").text))


def _extension(element: Element, scope: Scope) -> Expr:
    xs = scope.listed(element)
    if len(element.children) != 2:
        raise InputError("<extension> needs either <supports> or <conflicts>")
    tuples = element.optional("supports") or element.child("conflicts")
    if len(xs) == 1 and "(" not in tuples.text:
        listed = member(xs[0], scope.value_set(tuples.text))
    else:
        listed = table(xs, scope.constant_rows(tuples.text, len(xs)))
    return listed if tuples.tag == "supports" else negation(listed)


def _clause(element: Element, scope: Scope) -> Expr:
    return any_of(map(scope.condition, scope.listed(element)))


def _instantiation(element: Element, scope: Scope) -> Expr:
    xs = scope.listed(element)
    words = element.child("values").text.split()
    values = [value for word in words for value in ([None] if word == "*" else scope.terms(word))]
    same_length(element, xs, values)
    return all_of(eq(x, value) for x, value in zip(xs, values) if value is not None)


@lru_cache(maxsize=16)
def _numbered(transitions: Rows) -> tuple[Rows, dict[str, int]]:
    """With a number for each state."""
    states: dict[str, int] = {}
    rows = []
    for source, label, target in transitions:
        if not isinstance(label, int):
            raise InputError(f"a transition needs an integer, found {shown(label or '*')}")
        origin = states.setdefault(str(source), len(states))
        rows.append((origin, label, states.setdefault(str(target), len(states))))
    return Rows(rows), states


def _regular(element: Element, scope: Scope) -> Expr:
    transitions, states = _numbered(scope.rows(element.child("transitions").text, 3))
    start, finals = element.child("start").text.split(), element.child("final").text.split()
    if len(start) != 1:
        raise InputError("<start> needs one state")
    unknown = {start[0]: len(states)}  # a state that no transition mentions leads nowhere
    numbers = [states.get(state, unknown.get(state)) for state in (*start, *finals)]
    accepting = Domain.of(number for number in numbers[1:] if number is not None)
    return call("regular", scope.listed(element), transitions, numbers[0], accepting)


def _mdd(element: Element, scope: Scope) -> Expr:
    transitions, _ = _numbered(scope.rows(element.child("transitions").text, 3))
    sources, targets = {row[0] for row in transitions}, {row[2] for row in transitions}
    if len(sources - targets) != 1:
        raise InputError(f"<mdd> needs one root, not {len(sources - targets)}")
    root, terminals = min(sources - targets), Domain.of(targets - sources)
    return call("regular", scope.listed(element), transitions, root, terminals)


def _stretch(element: Element, scope: Scope) -> Expr:
    xs, values = scope.listed(element), scope.integers(element, "values")
    widths = scope.ranges(element.child("widths").text)
    same_length(element, values, widths)
    allowed: dict[int, Domain] = {}
    for value, width in zip(values, widths):
        if not isinstance(width, int | Domain):
            raise InputError("<widths> takes only integers and ranges")
        span = (Domain.of([width]) if isinstance(width, int) else width).between(1, len(xs))
        allowed[value] = span & allowed.get(value, span)
    conditions = [_stretches(scope, xs, allowed)]
    if patterns := element.optional("patterns"):
        successions = scope.constant_rows(patterns.text, 2)
        conditions += [any_of([eq(*pair), table(pair, successions)]) for pair in pairwise(xs)]
    return all_of(conditions)


def _stretches(scope: Scope, xs: Sequence[Expr], widths: dict[int, Domain]) -> Expr:
    """Pesant's automaton, whose states are a value and how long it has run. Other values read as one."""
    listed, other = Domain.of(widths), max(widths, default=0) + 1
    letters = [
        x if scope.deriver.values(x) <= listed else if_then_else(member(x, listed), x, other) for x in xs
    ]
    scope.budget.spend(3 * (len(widths) + 1) * sum(span.max for span in widths.values() if span))
    runs = [(value, length) for value, span in widths.items() if span for length in range(1, span.max + 1)]
    states = {run: number for number, run in enumerate([(other, 1), *runs])}
    firsts = {value: number for (value, length), number in states.items() if length == 1}
    rows, finals = [(0, other, 0)], []
    for (value, length), state in states.items():
        if (value, length + 1) in states:
            rows.append((state, value, states[value, length + 1]))
        if value == other or length in widths[value]:
            finals.append(state)
            rows += [(state, letter, first) for letter, first in firsts.items() if letter != value]
    return call("regular", letters, Rows(rows), 0, Domain.of(finals))


FORMS = {
    "intension": Form(_intension, "function"),
    "extension": Form(_extension, "list supports conflicts"),
    "clause": Form(_clause, "list"),
    "instantiation": Form(_instantiation, "list values"),
    "regular": Form(_regular, "list transitions start final"),
    "mdd": Form(_mdd, "list transitions"),
    "stretch": Form(_stretch, "list values widths patterns"),
}
