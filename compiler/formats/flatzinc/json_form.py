"""FlatZinc's JSON form, which MiniZinc writes since 2.8, as the same items as its text."""

from typing import Any

from cspc.compiler.formats.flatzinc.syntax import Applied, Declaration, Goal, Items, Opaque, Posted
from cspc.compiler.formats.json_fields import Node
from cspc.compiler.formats.reading import check_nesting
from cspc.compiler.ir import Domain

_KINDS = {"int": "int", "bool": "bool", "float": "float", "set of int": "set"}
_NO_LINE = 0


def items_of(text: str, file: str | None) -> Items:
    root = Node.parse(text, file or "<text>")
    top = root.fields(("solve",), ("variables", "arrays", "constraints", "output", "version"))
    variables, arrays = (top[key].entries() if key in top else {} for key in ("variables", "arrays"))
    known = variables.keys() | arrays.keys()
    shown = {node.one_of(known, "variable") for node in _listed(top, "output")}
    declared = {name: _variable(name, node, name in shown) for name, node in variables.items()}
    declarations = sorted(declared.values(), key=lambda each: each.value is not None)  # aliases come last
    declarations += [_array(name, node, name in shown, declared) for name, node in arrays.items()]
    return Items(declarations, list(map(_constraint, _listed(top, "constraints"))), [_goal(top["solve"])])


def _listed(fields: dict[str, Node], key: str) -> list[Node]:
    return fields[key].items() if key in fields else []


def _variable(name: str, node: Node, is_shown: bool) -> Declaration:
    fields = node.fields(("type",), ("domain", "rhs", "ann", "introduced", "defined"))
    kind = _KINDS[fields["type"].one_of(_KINDS, "type")]
    domain = _set(fields["domain"]) if "domain" in fields and kind in ("int", "set") else None
    marks = {"output_var": is_shown, "var_is_introduced": node.value.get("introduced")}
    annotations = _annotations(fields)
    annotations.update((mark, []) for mark, holds in marks.items() if holds)
    value = _value(fields["rhs"]) if "rhs" in fields else None
    return Declaration(name, None, True, kind, domain, annotations, value, _NO_LINE)


def _array(name: str, node: Node, is_shown: bool, variables: dict[str, Declaration]) -> Declaration:
    """It has no declared type, and only an annotation can give it more than one dimension."""
    fields = node.fields(("a",), ("ann", "introduced", "defined", "type"))
    values, annotations = list(map(_value, fields["a"].items())), _annotations(fields)
    if is_shown:
        annotations.setdefault("output_array", [[Domain.range(1, len(values))]])
    kinds = {
        variables[value].kind if type(value) is str and value in variables
        else "set" if isinstance(value, Domain) else "float" if isinstance(value, Opaque)
        else "bool" if type(written) is bool else "int"
        for value, written in zip(values, fields["a"].value)
    }  # fmt: skip
    kind = next((kind for kind in ("float", "set", "int", "bool") if kind in kinds), "int")
    return Declaration(name, len(values), False, kind, None, annotations, values, _NO_LINE)


def _constraint(node: Node) -> Posted:
    fields = node.fields(("id", "args"), ("ann", "defines"))
    named = _annotations(fields).get("mzn_constraint_name")
    label = named[0].text if named and isinstance(named[0], Opaque) else None
    return Posted(fields["id"].of(str), list(map(_value, fields["args"].items())), label, _NO_LINE)


def _goal(node: Node) -> Goal:
    fields = node.fields(("method",), ("objective", "ann"))
    sense = fields["method"].one_of(("satisfy", "minimize", "maximize"), "method")
    if sense != "satisfy" and "objective" not in fields:
        raise node.error("the key 'objective' is missing")
    objective = None if sense == "satisfy" else _value(fields["objective"])
    return Goal(sense, objective, _annotations(fields), _NO_LINE)


def _annotations(fields: dict[str, Node]) -> dict[str, list[Any]]:
    found = map(_value, _listed(fields, "ann"))
    return dict(
        each if isinstance(each, Applied) else (each, []) for each in found if isinstance(each, Applied | str)
    )


def _value(node: Node, depth: int = 0) -> Any:
    check_nesting(depth, "brackets are")
    match node.value:
        case int(number):
            return int(number)
        case str(name):
            return name
        case list(items):
            is_plain = {int, str}.issuperset(map(type, items))
            return items if is_plain else [_value(item, depth + 1) for item in node.items()]
        case float() | {"set": [[float(), *_], *_]}:
            return Opaque("float", "")
        case {"set": _}:
            return _set(node.entries()["set"])
        case {"string": str(text)}:
            return Opaque("string", text)
        case {"id": str(name), "args": list()}:
            return Applied(name, _value(node.entries()["args"], depth + 1))
    raise node.error("expected a number, a name, a list, a set, a string or an annotation")


def _set(node: Node) -> Domain:
    ranges = []
    for pair in node.items():
        if len(ends := [end.of(int) for end in pair.items()]) != 2:
            raise pair.error("expected a range, as [first, last]")
        ranges.append(Domain.range(*ends))
    return Domain.union(ranges)
