"""The structure of <constraints>: blocks, groups, slides, logical combinations and reification."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import TypeAlias

from cspc.compiler.errors import CspcError, InputError, Unsupported, suggestion
from cspc.compiler.formats.reading import shown, size_of
from cspc.compiler.formats.xcsp3 import bulk, comparison, connection, counting, listing, packing
from cspc.compiler.formats.xcsp3.document import Element
from cspc.compiler.formats.xcsp3.expressions import OPERATORS, parameter
from cspc.compiler.formats.xcsp3.scope import Scope
from cspc.compiler.ir import Call, Constraint, Expr, Origin, conjuncts
from cspc.compiler.ir.expr import all_of, eq, implies, negation

FORMS = listing.FORMS | comparison.FORMS | counting.FORMS | connection.FORMS | packing.FORMS
_COMBINATIONS = {"not": "not", "and": "and", "or": "or", "xor": "xor", "iff": "iff", "ifThen": "imp"}
_REIFYING: dict[str, Callable[[Expr, Expr], Expr]] = {
    "reifiedBy": eq,
    "hreifiedFrom": implies,
    "hreifiedTo": lambda flag, condition: implies(condition, flag),
}
_TERMS_PER_CONSTRAINT = 10
_MANY_ROWS = 16
_READS_DOMAINS = re.compile("pow|sqr")
_PARAMETER = re.compile(r"%[0-9]+")

Builder: TypeAlias = Callable[[], Expr]  # reads the scope's arguments, so that a template is checked once


def read_constraints(section: Element, scope: Scope) -> list[Constraint]:
    section.allow_attributes()
    if not section.children:
        section.allow_children()
    constraints: list[Constraint] = []
    for element in section.children:
        if element.tag == "block":
            constraints += read_constraints(element, scope)
            continue
        scope.origin = Origin(scope.file, element.line)
        try:
            if element.tag == "group":
                _read_group(element, scope, constraints)
            elif element.tag == "intension" and not (
                element.children or element.attributes or "%" in element.text
            ):
                _add(scope.condition(scope.expression(element.text)), scope, constraints)
            else:
                check_no_parameters(element)
                _add(_builder(element, scope)(), scope, constraints)
        except CspcError as error:
            error.line = error.line or scope.origin.line
            raise
    return constraints


def _add(expr: Expr, scope: Scope, constraints: list[Constraint]) -> None:
    if type(expr) is Call and expr.op == "and":
        scope.budget.spend(_TERMS_PER_CONSTRAINT * len(expr.args))
        constraints += [Constraint(part, scope.origin) for part in conjuncts(expr)]
    else:
        constraints.append(Constraint(expr, scope.origin))


def check_no_parameters(element: Element) -> None:
    if element.tag != "slide" and "%" in (text := _whole_text(element)):
        raise InputError(f"{shown(text[text.index('%') :].split()[0])} is outside a <group> or <slide>")


def _whole_text(element: Element) -> str:
    """Of a template. A slide's parameters are its own."""
    inner = (_whole_text(child) for child in element.children if child.tag != "slide")
    return " ".join([element.text, *inner, *(element.attributes.get(name, "") for name in _REIFYING)])


class _Template:
    """A constraint with parameters."""

    def __init__(self, element: Element, scope: Scope) -> None:
        text = _whole_text(element)
        self.numbered = max(map(parameter, _PARAMETER.findall(text)), default=-1) + 1
        self._open = "%..." in text
        self._uses = text.count("%")
        self._scope = scope
        self._build = _builder(element, scope)

    def filled(self, arguments: Sequence[Expr]) -> Expr:
        scope = self._scope
        if len(arguments) != self.numbered and (len(arguments) < self.numbered or not self._open):
            raise InputError(f"the template takes {self.numbered} arguments, not {len(arguments)}")
        if Call in map(type, arguments):
            scope.budget.spend(self._uses * max(map(size_of, arguments)))
        scope.arguments, scope.numbered = arguments, self.numbered
        return self._build()


def _read_group(group: Element, scope: Scope, constraints: list[Constraint]) -> None:
    group.allow_attributes()
    if not group.children:
        raise InputError("<group> needs a constraint and its <args>")
    template, *args = group.children
    filled, rows = _Template(template, scope).filled, []
    for row in args:
        try:
            if row.tag != "args" or row.children or row.attributes or "%" in row.text:
                _check_arguments(row)
            rows.append(scope.terms(row.text))
        except CspcError as error:
            error.line = row.line
            raise
    if len(rows) >= _MANY_ROWS and _is_uniform(template):
        scope.origin = Origin(scope.file, args[0].line)
        if (exprs := bulk.stamped(filled, rows, scope.budget)) is not None:
            constraints += bulk.constraints_of(exprs, scope.file, [row.line for row in args])
            return
    for row, arguments in zip(args, rows):
        scope.origin = Origin(scope.file, row.line)
        _add(filled(arguments), scope, constraints)


def _is_uniform(template: Element) -> bool:
    """Whether what it builds for blanks is right for any arguments, since it never looks at their domains."""
    return template.tag in ("intension", "extension", "sum") and not _READS_DOMAINS.search(
        _whole_text(template)
    )


def _check_arguments(row: Element) -> None:
    if row.tag != "args":
        raise InputError(f"expected <args> in <group>, found <{row.tag}>")
    row.require_leaf()
    check_no_parameters(row)


def _builder(element: Element, scope: Scope) -> Builder:
    build = _unreified(element, scope)
    for attribute, link in _REIFYING.items():
        if attribute in element.attributes:
            build = _reified(build, link, element.attributes[attribute], scope)
    return build


def _reified(build: Builder, link: Callable[[Expr, Expr], Expr], flag: str, scope: Scope) -> Builder:
    return lambda: link(scope.condition(scope.expression(flag)), build())


def _unreified(element: Element, scope: Scope) -> Builder:
    tag = element.tag
    if tag in FORMS:
        check_form(element, FORMS[tag].parts, list(_REIFYING))
        build = FORMS[tag].build
        return lambda: build(element, scope)
    if tag == "slide":
        return _slide(element, scope)
    if tag in _COMBINATIONS or tag == "ifThenElse":
        return _combination(element, scope)
    hint = suggestion(tag, [*FORMS, *_COMBINATIONS, "slide", "group", "block"])
    raise Unsupported(f"the constraint <{tag}> is not supported{hint}", line=element.line)


@cache
def _allowed(parts: str) -> tuple[list[str], dict[str, list[str]]]:
    """The children, and the attributes of each; those of the element itself are under the empty name."""
    pairs = [part.partition("@")[::2] for part in parts.split()]
    tags = [tag for tag, attribute in pairs if not attribute]
    return tags, {tag: [name for owner, name in pairs if owner == tag and name] for tag in ("", *tags)}


def check_form(element: Element, parts: str, attributes: Sequence[str] = ()) -> None:
    """Refuse all but `parts`, and give bare text the element that it stands for."""
    tags, allowed = _allowed(parts)
    if not element.children:
        element.children = [Element(tags[0], {}, element.line)]
        element.children[0].text, element.text = element.text, ""
    element.allow_attributes([*allowed[""], *attributes])
    element.allow_children(*tags)
    for child in element.children:
        child.require_leaf(allowed[child.tag])


def _combination(element: Element, scope: Scope) -> Builder:
    element.allow_attributes(_REIFYING)
    operands = [_builder(child, scope) for child in element.children]
    fewest, most, build = OPERATORS[_COMBINATIONS.get(element.tag, "if")]
    if not fewest <= len(operands) <= most:
        raise InputError(f"<{element.tag}> cannot combine {len(operands)} constraints", line=element.line)
    scope.needs_verifying = True

    def either_branch() -> Expr:
        test, then, otherwise = (operand() for operand in operands)
        scope.budget.spend(size_of(test))
        return all_of([implies(test, then), implies(negation(test), otherwise)])

    if element.tag == "ifThenElse":
        return either_branch
    return lambda: build(scope, [operand() for operand in operands])


def _slide(element: Element, scope: Scope) -> Builder:
    element.allow_attributes(["circular", *_REIFYING])
    lists = element.children[:-1]
    if not lists or any(child.tag != "list" for child in lists):
        raise InputError("<slide> needs one or more <list>, and then a constraint", line=element.line)
    for child in lists:
        child.require_leaf(["offset", "collect"])
        check_no_parameters(child)
    template = _Template(element.children[-1], scope)

    def build() -> Expr:
        outer = scope.arguments, scope.numbered
        windows = (
            _windows(child, scope, element.flag("circular"), template.numbered if len(lists) == 1 else 1)
            for child in lists
        )
        steps = [template.filled([x for window in step for x in window]) for step in zip(*windows)]
        scope.arguments, scope.numbered = outer
        return all_of(steps)

    return build


def _windows(listed: Element, scope: Scope, circular: bool, usual_width: int) -> Iterator[list[Expr]]:
    xs = scope.terms(listed.text)
    width, offset = listed.number("collect", max(usual_width, 1)), listed.number("offset", 1)
    if width < 1 or offset < 1:
        raise InputError("collect and offset must be at least 1", line=listed.line)
    starts = range(0, len(xs) if circular else max(len(xs) - width + 1, 0), offset)
    scope.budget.spend(len(starts) * (width + 8))
    return ([xs[at % len(xs)] for at in range(start, start + width)] for start in starts)
