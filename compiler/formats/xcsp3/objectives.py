"""<objectives>. Several, or a list to be ordered lexicographically, are optimised in turn."""

from collections.abc import Sequence

from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.formats.reading import at_line
from cspc.compiler.formats.xcsp3.constraints import check_form, check_no_parameters
from cspc.compiler.formats.xcsp3.counting import weighted_terms
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.formats.xcsp3.scope import Scope
from cspc.compiler.ir import Call, Expr, Objective, Origin

_AGGREGATES = {"sum": "add", "product": "mul", "minimum": "min", "maximum": "max"}


def read_objectives(section: Element, scope: Scope) -> list[Objective]:
    """The most important first."""
    section.allow_children("minimize", "maximize")
    section.allow_attributes(["combination"])
    objectives = [objective for element in section.children for objective in _objectives(element, scope)]
    if len(section.children) > 1 and section.attributes.get("combination") != "lexico":
        raise Unsupported(
            'several objectives are supported only with combination="lexico"', line=section.line
        )
    return objectives


def _objectives(element: Element, scope: Scope) -> list[Objective]:
    scope.origin = Origin(scope.file, element.line)
    with at_line(element.line):
        kind = element.choice("type", ["expression", *_AGGREGATES, "nValues", "lex"])
        check_form(element, "function @type" if kind == "expression" else "list coeffs @type")
        check_no_parameters(element)
        return [
            Objective(expr, element.tag == "maximize", scope.origin) for expr in _values(kind, element, scope)
        ]


def _values(kind: str, element: Element, scope: Scope) -> Sequence[Expr]:
    if kind == "expression":
        return [scope.expression(element.child("function").text)]
    terms = weighted_terms(element, scope)
    if not terms:
        raise InputError(f"<{element.tag}> needs at least one term")
    if kind in _AGGREGATES:
        return [Call(_AGGREGATES[kind], tuple(terms))]
    return [scope.deriver.distinct_values(terms)] if kind == "nValues" else terms
