"""The values that data files and `-D` give to a `.csp` file's parameters."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import PurePath
from typing import Any

from cspc.compiler.errors import CspcError, InputError, suggestion
from cspc.compiler.formats.csp.csv_tables import Table
from cspc.compiler.formats.csp.expansion import Expander
from cspc.compiler.formats.csp.expression_syntax import ExpressionParser
from cspc.compiler.formats.csp.names import Names
from cspc.compiler.formats.data import Data, DataFile
from cspc.compiler.formats.json_fields import Node
from cspc.compiler.formats.reading import check_nesting, in_file
from cspc.compiler.ir import Symbol
from cspc.compiler.run import notes


class Parameters:
    """A definition goes before any file, and a later file before an earlier one."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self._declared: set[str] = set()
        self._used: set[DataFile] = set()

    def value(self, name: str, declared: Collection[str], is_needed: bool) -> Any:
        """None if the data has none. `declared` are all the parameters of the file that asks."""
        self._declared.update(declared)
        found = [(file, value) for file in self.data.files if (value := self._in(file, name)) is not None]
        self._used.update(file for file, _ in found)
        if name in self.data.values:
            return converted(Node(self.data.values[name], "data", name))
        if name in self.data.definitions:
            return _defined(name, self.data.definitions[name])
        if found:
            value = found[-1][1]
            return converted(value) if isinstance(value, Node) else value
        spare = [file for file in self.data.files if file not in self._used and self._names_nothing(file)]
        if is_needed and len(spare) == 1:
            self._used.update(spare)
            return self._contents[spare[0]].whole(self._declared)
        return None

    def hand_over(self) -> Data:
        """For a format that reads its data by itself."""
        data, self.data = self.data, Data()
        return data

    def check_all_used(self) -> None:
        """A slip in a name would otherwise leave a default in force, unnoticed."""
        for name in (*self.data.definitions, *self.data.values):
            if name not in self._declared:
                raise InputError(f"there is no parameter '{name}'{suggestion(name, self._declared)}")
        for file in self.data.files:
            if file not in self._used:
                listed = ", ".join(sorted(self._declared))
                hint = (
                    f"; write --data NAME=FILE, with one of {listed}" if listed else ", as none is declared"
                )
                raise InputError(f"no parameter takes its value from this file{hint}", file.name)
            if isinstance(content := self._contents[file], Node) and self._is_keyed(file):
                for key in content.value:
                    if key not in self._declared and (
                        hint := suggestion(key, self._declared - content.value.keys())
                    ):
                        notes.warning("%s: there is no parameter '%s'%s", file.name, key, hint)

    @cached_property
    def _contents(self) -> Mapping[DataFile, Any]:
        return {file: _parsed(file) for file in self.data.files}

    def _is_keyed(self, file: DataFile) -> bool:
        """Whether it is a JSON object whose keys are parameters, as against one parameter's value."""
        content = self._contents[file]
        is_object = isinstance(content, Node) and isinstance(content.value, dict)
        return is_object and not file.parameter and not self._declared.isdisjoint(content.value)

    def _in(self, file: DataFile, name: str) -> Any:
        content = self._contents[file]
        if self._is_keyed(file):
            return None if content.value.get(name) is None else Node(content.value[name], file.name, name)
        if name == (file.parameter or _stem(file)) and (file.parameter or not self._has_column(file, name)):
            return content if isinstance(content, Node) else content.whole(self._declared)
        return content.column(name) if not file.parameter and self._has_column(file, name) else None

    def _has_column(self, file: DataFile, name: str) -> bool:
        return isinstance(content := self._contents[file], Table) and name in content.first_row

    def _names_nothing(self, file: DataFile) -> bool:
        if not isinstance(content := self._contents[file], Table) or file.parameter:
            return False
        return self._declared.isdisjoint([_stem(file), *content.first_row])


def _stem(file: DataFile) -> str:
    return PurePath(file.name).name.partition(".")[0]


def _parsed(file: DataFile) -> Node | Table:
    if file.suffix == ".dzn":
        raise InputError("a .dzn file goes with a MiniZinc model; give JSON or CSV here", file.name)
    if file.suffix == ".json" or (file.suffix != ".csv" and file.text.lstrip().startswith(("{", "["))):
        return Node.parse(file.text, file.name)
    return Table(file.text, file.name)


def converted(node: Node, depth: int = 0) -> Any:
    """From JSON's types, or Python's or numpy's, to the values of `.csp`."""
    with in_file(node.file):
        check_nesting(depth, "the data is")
    value = node.value.tolist() if hasattr(node.value, "tolist") else node.value
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer() and abs(value) < 2**53):
        return int(value)
    if isinstance(value, str):
        return Symbol(value)
    if isinstance(value, list | tuple):
        if set(map(type, value)) == {int}:
            return list(value)
        return [converted(item, depth + 1) for item in Node(list(value), node.file, node.place).items()]
    if isinstance(value, Mapping):
        entries = Node({str(key): item for key, item in value.items()}, node.file, node.place).entries()
        return {key: converted(item, depth + 1) for key, item in entries.items()}
    if value is None or isinstance(value, range):
        return value
    hint = "; scale the numbers so that they are whole" * isinstance(value, float)
    raise node.error(f"expected an integer, a string, a list or an object, found {value!r:.40}{hint}")


def _defined(name: str, text: str) -> Any:
    """JSON, or a constant in `.csp`, in which a bare word is a symbol."""
    with suppress(ValueError, RecursionError):
        return converted(Node(json.loads(text), "-D", name))
    try:
        parser, expander = ExpressionParser(text.strip() or '""', None), Expander(Names({}, {}), len(text))
        expander.declaring = expander.folds = True
        tree = parser.expression() if parser.tokens else None
        if tree is None or parser.kind != "newline":
            raise InputError("expected one value; put text between quotes")
        return expander.literal(tree)
    except CspcError as error:
        raise InputError(f"{name}: {error.cause}", "-D") from None
