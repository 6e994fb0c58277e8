"""FlatZinc's parameters and variables. A variable in an output array takes its cell's name, as `q[3]`."""

from math import prod
from typing import Any

from cspc.compiler.errors import CspcError, InputError, Unsupported, suggestion
from cspc.compiler.formats.flatzinc.bounds import ASSUMED
from cspc.compiler.formats.flatzinc.outputs import Output, Outputs, cell_names
from cspc.compiler.formats.flatzinc.sets import SetVariable
from cspc.compiler.formats.flatzinc.syntax import Applied, Declaration, Indexed, Items, Opaque
from cspc.compiler.formats.reading import Budget, at_line, check_variables, shown
from cspc.compiler.ir import BOOL, FALSE, Constraint, Domain, Origin, Var
from cspc.compiler.ir.expr import negation


class Declarations:
    def __init__(self, items: Items, budget: Budget, file: str | None) -> None:
        self.domains: dict[Var, Domain] = {}
        self.unbounded: set[Var] = set()
        self.constraints: list[Constraint] = []  # that the declared types put on assigned values
        self.outputs = Outputs()
        self._values: dict[str, Any] = {}
        self._budget, self._file = budget, file
        self._cell_names = _cell_names(items)
        self._booleans = {
            args[1]: args[0]
            for name, args, *_ in items.constraints
            if name == "bool2int" and [type(arg) for arg in args] == [str, str]
        }
        annotated = any({"output_var", "output_array"} & d.annotations.keys() for d in items.declarations)
        for declaration in items.declarations:
            try:
                self._declare(declaration)
                self._show(declaration, by_default=not annotated)
            except CspcError as error:
                error.line = declaration.line
                raise

    def helpers(self) -> frozenset[Var]:
        return frozenset(self.domains.keys() - self.outputs.variables())

    def value(self, written: Any) -> Any:
        """An integer, a variable, a Domain, a SetVariable, or a list of those."""
        if type(written) is str:
            if written not in self._values:
                raise InputError(f"unknown name {shown(written)}{suggestion(written, self._values)}")
            value = self._values[written]
            if type(value) is list:
                self._budget.spend(len(value) // 8)
            return value
        if type(written) is list:
            return [item if type(item) is int else self.value(item) for item in written]
        if isinstance(written, Indexed):
            array, positions = self.value(written.name), self.value(written.position)
            match array, positions:
                case list(), [int(position)] if 1 <= position <= len(array):
                    return array[position - 1]
            raise InputError(f"{shown(written.name)} has no such item")
        if isinstance(written, Applied):
            raise InputError(f"FlatZinc allows no call such as {shown(written.name)} here")
        return written

    def _declare(self, declaration: Declaration) -> None:
        name, length, is_variable, kind, _, _, written, _ = declaration
        if name in self._values:
            raise InputError(f"{shown(name)} is declared twice")
        if kind == "float" and is_variable:
            raise Unsupported(f"float variables are not supported, and {shown(name)} is one")
        if written is None and not is_variable:
            raise InputError(f"the parameter {shown(name)} has no value")
        value: Any
        if written is None and length is None:
            value = self._alias(declaration) or self._new(self._cell_names.get(name, name), declaration)
        elif written is None:
            check_variables(len(self.domains) + (length or 0))
            self._budget.spend((length or 0) * (1 + len(name) // 64))
            value = [self._new(cell, declaration) for cell in cell_names(name, [range(1, (length or 0) + 1)])]
        else:
            value = self.value(written)
            if (len(value) if isinstance(value, list) else None) != length:
                raise InputError(f"the value of {shown(name)} does not have the declared length")
            for item in value if isinstance(value, list) else [value]:
                self._restrict(item, declaration)
        self._values[name] = value

    def _alias(self, declaration: Declaration) -> Var | None:
        """The Boolean that `bool2int` makes this integer equal to, since the IR needs no conversion."""
        boolean = self._values.get(self._booleans.get(declaration.name, ""))
        if declaration.kind != "int" or type(boolean) is not str or boolean in self.unbounded:
            return None
        self._restrict(boolean, declaration)
        return boolean

    def _new(self, name: Var, declaration: Declaration) -> Var | SetVariable:
        kind, domain = declaration.kind, declaration.domain
        while name in self.domains:  # only a quoted identifier can look like a cell
            name += "'"
        if kind != "set":
            self.domains[name] = BOOL if kind == "bool" else ASSUMED if domain is None else domain
            if kind == "int" and domain is None:
                self.unbounded.add(name)
            return name
        if domain is None:
            raise Unsupported(f"the set variable {shown(declaration.name)} needs a finite range of members")
        check_variables(len(self.domains) + domain.size)
        self._budget.spend(domain.size * (2 + (len(name) + len(str(domain.max if domain else 0))) // 64))
        members = {value: f"{name}{{{value}}}" for value in domain}
        self.domains.update(dict.fromkeys(members.values(), BOOL))
        return SetVariable(dict(members))

    def _restrict(self, value: Any, declaration: Declaration) -> None:
        """Hold an assigned value to the declared type."""
        kind, allowed = declaration.kind, BOOL if declaration.kind == "bool" else declaration.domain
        expected = {"set": (Domain, SetVariable), "float": (Opaque, int)}.get(kind, (int, str))
        if not isinstance(value, expected):
            raise InputError(f"{shown(declaration.name)} is given a value of the wrong type")
        if allowed is None:
            return
        origin = Origin(self._file, declaration.line)
        if isinstance(value, str):
            self.domains[value] = allowed if value in self.unbounded else self.domains[value] & allowed
            self.unbounded.discard(value)
        elif isinstance(value, SetVariable):
            self._budget.spend(len(value.members))
            outside = (held for member, held in value.members.items() if member not in allowed)
            self.constraints += [Constraint(negation(held), origin) for held in outside]
        elif not (value <= allowed if isinstance(value, Domain) else value in allowed):
            self.constraints.append(Constraint(FALSE, origin))

    def _show(self, declaration: Declaration, by_default: bool) -> None:
        """In a file that marks no output, every variable that was not introduced is shown."""
        name, length, is_variable, kind, _, annotations, written, _ = declaration
        own = by_default and is_variable and written is None and "var_is_introduced" not in annotations
        if not (own or "output_var" in annotations or "output_array" in annotations):
            return
        if kind == "float":
            raise Unsupported(f"float outputs are not supported, and {shown(name)} is one")
        values = [self._values[name]] if length is None else self._values[name]
        self._budget.spend(sum(map(_shown_size, values)) * (1 + len(name) // 64))
        self.outputs.items.append(Output(name, kind, _shape(declaration), values))


def _shown_size(value: Any) -> int:
    return (
        value.size
        if isinstance(value, Domain)
        else len(value.members)
        if isinstance(value, SetVariable)
        else 1
    )


def _shape(declaration: Declaration) -> list[range] | None:
    if declaration.length is None:
        return None
    match declaration.annotations.get("output_array", [[Domain.range(1, declaration.length)]]):
        case [list(spans)] if 0 < len(spans) <= 32 and all(isinstance(span, Domain) for span in spans):
            if prod(span.size for span in spans) == declaration.length:
                return [range(span.min, span.min + span.size) if span else range(1, 1) for span in spans]
    raise InputError(f"the output_array of {shown(declaration.name)} does not fit its length")


def _cell_names(items: Items) -> dict[str, str]:
    shown_alone = {d.name for d in items.declarations if "output_var" in d.annotations}
    names: dict[str, str] = {}
    for array in items.declarations:
        listed = isinstance(array.value, list) and len(array.value) == array.length
        if listed and "output_array" in array.annotations and len(array.name) < 1000:
            with at_line(array.line):
                cells = cell_names(array.name, _shape(array))
            for item, cell in zip(array.value, cells):
                if type(item) is str and item not in shown_alone:
                    names.setdefault(item, cell)
    return names
