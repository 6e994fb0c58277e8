"""<objectives>. Several, or a list to be ordered lexicographically, become one weighted sum."""

from collections.abc import Sequence

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.formats.derived import weighted
from cspc.compiler.formats.reading import at_line
from cspc.compiler.formats.xcsp3.constraints import check_form, check_no_parameters
from cspc.compiler.formats.xcsp3.counting import weighted_terms
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.formats.xcsp3.scope import Scope
from cspc.compiler.ir import Call, Expr, Objective, Origin
from cspc.compiler.ir.expr import neg, total

_AGGREGATES = {"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}


def read_objective(section: Element, scope: Scope) -> Objective | None:
    section.allow_children("minimize", "maximize")
    section.allow_attributes(["combination"])
    objectives = [_objective(element, scope) for element in section.children]
    if len(objectives) < 2:
        return objectives[0] if objectives else None
    if section.attributes.get("combination") != "lexico":
        raise Unsupported(
            'several objectives are supported only with combination="lexico"', line=section.line
        )
    first = objectives[0]
    ranked = [goal.expr if goal.maximize == first.maximize else neg(goal.expr) for goal in objectives]
    with at_line(section.line):
        return first._replace(expr=_lexicographic(ranked, scope))


def _objective(element: Element, scope: Scope) -> Objective:
    scope.origin = Origin(scope.file, element.line)
    with at_line(element.line):
        kind = element.choice("type", ["expression", *_AGGREGATES, "nValues", "lex"])
        check_form(element, "function @type" if kind == "expression" else "list coeffs @type")
        check_no_parameters(element)
        return Objective(_value(kind, element, scope), element.tag == "maximize", scope.origin)


def _value(kind: str, element: Element, scope: Scope) -> Expr:
    if kind == "expression":
        return scope.expression(element.child("function").text)
    terms = weighted_terms(element, scope)
    if not terms:
        raise InputError(f"<{element.tag}> needs at least one term")
    if kind in _AGGREGATES:
        return Call(_AGGREGATES[kind], tuple(terms))
    return scope.deriver.distinct_values(terms) if kind == "nValues" else _lexicographic(terms, scope)


def _lexicographic(terms: Sequence[Expr], scope: Scope) -> Expr:
    """Each term weighs more than all that the later ones can make up."""
    weights, weight = [], 1
    for term in reversed(terms):
        if weight.bit_length() > 3 * limits.DIGITS:
            raise Unsupported("the lexicographic objective has too many values")
        weights.append(weight)
        values = scope.deriver.values(term)
        weight *= values.max - values.min + 1
    return total(weighted(weights[::-1], terms))
