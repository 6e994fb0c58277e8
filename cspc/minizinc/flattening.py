"""Reading a MiniZinc model, by having the installed MiniZinc flatten it against our library."""

import json
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.formats import Format, Problem, flatzinc
from cspc.compiler.formats.csp import Parameters
from cspc.compiler.formats.data import Data
from cspc.compiler.formats.source import read_bytes, read_text
from cspc.compiler.run import notes
from cspc.minizinc.configuration import configuration

_DECLARATION = re.compile(r"^(?:array \[([-0-9., ]+)\] of )?(int|bool|set of int): (\w+) = (.*);$", re.M)
_LITERAL = re.compile(r"-?\b(?:[0-9]+|true|false)\b")


@dataclass(frozen=True)
class MiniZinc(Format):
    """A MiniZinc model, where MiniZinc is installed."""

    name = "mzn"
    parameters: Parameters = field(default_factory=lambda: Parameters(Data()))

    def read(self, path: Path) -> Problem:
        # Lines are those of the FlatZinc, so they must not be taken for the model's.
        return Problem(*flatzinc.parse(_flattened(path, self.parameters.hand_over()), f"{path} (flattened)"))

    def standalone(self, path: Path) -> tuple[str, bytes]:
        return "fzn", _flattened(path, self.parameters.hand_over()).encode()


def _flattened(path: Path, data: Data) -> str:
    read_bytes(path)  # which names a missing file in the words of every other format
    if not (program := shutil.which("minizinc")):
        raise Unsupported("reading it needs the program minizinc, which is not on the PATH", path)
    with TemporaryDirectory() as temporary:
        solver, flat, output = (Path(temporary, name) for name in ("cspc.msc", "flat.fzn", "flat.ozn"))
        solver.write_text(json.dumps(configuration(program)), encoding="utf-8")  # the solver is never run
        copies = _data_files(data, Path(temporary))
        command = [program, "--compile", "--solver", solver, "--output-mode", "json", "--json-stream"]
        command += ["--fzn", flat, "--ozn", output, path.absolute(), *copies]
        command += [part for name, text in data.definitions.items() for part in ("-D", f"{name} = {text};")]
        done = subprocess.run(
            list(map(str, command)), capture_output=True, encoding="utf-8", errors="replace"
        )
        names = {str(copy): name for copy, name in copies.items()} | {str(path.absolute()): str(path)}
        _pass_on(done.stdout, names, path)
        if done.returncode:
            cause = " ".join(done.stderr.split()[:60]) or f"it ended with status {done.returncode}"
            raise InputError(f"MiniZinc failed: {cause}", path)
        return _with_outputs(read_text(flat), dict(_outputs_left_out(read_text(output))))


def _data_files(data: Data, folder: Path) -> dict[Path, str]:
    """Copies that MiniZinc can read whatever their encoding was, each with the user's name for it."""
    copies = {}
    for at, file in enumerate(data.files):
        if file.parameter or file.suffix not in (".dzn", ".json", ""):
            raise InputError("a MiniZinc model takes its data from whole .dzn or .json files", file.name)
        copy = folder / f"data{at}{file.suffix or '.dzn'}"
        copy.write_text(file.text, encoding="utf-8")
        copies[copy] = file.name
    if data.values:
        copy = folder / "values.json"
        copy.write_text(json.dumps(dict(data.values), default=lambda array: array.tolist()), encoding="utf-8")
        copies[copy] = "data"
    return copies


def _pass_on(printed: str, names: dict[str, str], path: Path) -> None:
    """MiniZinc's warnings and its first error, each at the last place in the user's own files."""
    for line in printed.splitlines():
        try:
            message = json.loads(line)
        except ValueError:
            continue
        if message.get("type") not in ("error", "warning"):
            continue
        places = [each.get("location") or {} for each in (*message.get("stack", ()), message)]
        own = [place for place in places if place.get("filename") in names]
        file, number = (names[own[-1]["filename"]], own[-1].get("firstLine")) if own else (str(path), None)
        cause = " ".join(str(message.get("message", message.get("what"))).split())
        if message["type"] == "error":
            raise InputError(f"MiniZinc: {cause}", file, number)
        notes.warning("%s", InputError(f"MiniZinc: {cause}", file, number))


def _outputs_left_out(output_model: str) -> Iterator[tuple[str, str]]:
    """Each output that flattening fixed or merged, which only the output model still has, as FlatZinc."""
    shown = set(re.findall(r'\\"(\w+)\\" : ', output_model))
    for shape, kind, name, value in _DECLARATION.findall(output_model):
        listed = value[value.find("[") :]
        if name in shown and not shape and re.fullmatch(r"\w+|[-0-9.,{}]+", value):
            yield name, f"var {kind}: {name} :: output_var = {value};\n"
        elif name in shown and shape and not _LITERAL.sub("", listed).strip("[]|,) "):
            cells = _LITERAL.findall(listed)
            declaration = f"array [1..{len(cells)}] of var {kind}: {name} :: output_array([{shape}])"
            yield name, f"{declaration} = [{', '.join(cells)}];\n"


def _with_outputs(flat: str, declarations: Mapping[str, str]) -> str:
    """MiniZinc 2.6 keeps such a variable, though not as an output, so there it gets another name."""
    if declarations:
        flat = re.sub(rf"(?<![\w'\"])({'|'.join(declarations)})(?![\w'\"(])", r"'\1 '", flat)
    return flat + "".join(declarations.values())
