"""A CNF file that carries its own problem, so that an outside solver's answer can be put in the user's terms.

Its comments hold the source file with any data and rules, compressed, and the variable map. Decoding rests on
those alone, and never on the encoder giving the same clauses again.
"""

import base64
import json
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TextIO, TypeVar

from cspc.api.files import read_problem, standalone, suffixes
from cspc.backends.sat.answers import Verdict
from cspc.backends.sat.dimacs import MAP_VERSION, read_map_line
from cspc.backends.sat.variable_map import Decoder, Placement
from cspc.compiler import limits
from cspc.compiler.errors import CheckFailed, CspcError, InputError
from cspc.compiler.evaluator import objective_value
from cspc.compiler.formats import Problem
from cspc.compiler.formats.data import Additions
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import Choices, Constraint, Model, Var
from cspc.compiler.lifts import Lift
from cspc.compiler.lowering.objective import without_objective
from cspc.compiler.lowering.values import is_plain, number_values
from cspc.compiler.pipeline import Reformulated
from cspc.compiler.queries import Query
from cspc.compiler.queries.answer import Answer
from cspc.compiler.queries.assumed_ranges import rests_on_assumed_range
from cspc.compiler.queries.checking import checked
from cspc.compiler.run import Run

_LINE = 4_000  # characters of the source to a comment
_T = TypeVar("_T")


class Recipe(NamedTuple):
    """How the model that was encoded came from the source."""

    name: str
    format: str
    colours: int | None
    symbols: list[Any]  # by their numbers
    passes: list[str]  # to be run again for their lifts; none where every variable kept its meaning
    query: str


class WrittenCnf(NamedTuple):
    problem: Problem
    recipe: Recipe
    placements: dict[Var, Placement]
    variables: int

    def answer(self, verdict: Verdict, file: Path, run: Run) -> Answer:
        model, result = self.problem.model, Answer(complete=verdict.satisfiable is not None)
        if verdict.satisfiable:
            try:
                found = self._solution(verdict.literals, run)
                result.status, result.solution = "sat", checked(model, found)
            except CheckFailed as fault:
                raise CheckFailed(fault.cause, file) from None
            if model.optimises:
                result.objective = objective_value(model, found)
                run.note("CNF has no objective, so this solution need not be optimal")
        elif result.complete and rests_on_assumed_range(model, run):
            result.complete = False
        elif result.complete:
            result.status = "unsat"
            run.note("that there is no solution is the solver's word, which cannot be checked here")
        run.backends["sat"] = None
        result.stats = run.stats()
        return result

    def _solution(self, literals: Mapping[int, int], run: Run) -> dict[Var, Any]:
        """The source's variables, given the literal that holds for each Boolean variable. Not yet checked."""
        used = max((first + width for _, first, width, _ in self.placements.values()), default=0)
        try:
            found = Decoder(self.placements)([literals.get(n, -n) for n in range(1, used)])
            if self.recipe.passes:
                return self._replayed(run).lifted(found)
            source = self.problem.model.variables
            return {
                var: self._named(found[var]) if isinstance(source[var], Choices) else found[var]
                for var in source
            }
        except (KeyError, IndexError):
            raise CheckFailed("the solver's answer is wrong: it leaves a variable with no value") from None

    def _named(self, number: int) -> Any:
        symbol = self.recipe.symbols[number]
        return tuple(symbol) if isinstance(symbol, list) else symbol

    def _replayed(self, run: Run) -> Reformulated:
        from cspc.api.defaults import pipeline

        model = without_objective(self.problem.model)
        try:
            passes = pipeline("sat", self.recipe.passes)
        except InputError as error:
            raise InputError(f"it was compiled with a plug-in, so give the same --plugin: {error}") from None
        return passes.reformulate(model, Query(self.recipe.query), run)


def comments(
    file: Path,
    colours: int | None,
    additions: Additions,
    source: Model,
    reformulated: Reformulated,
    passes: list[str],
    query: Query,
) -> Iterator[str]:
    """What goes before the variable map. `passes` are those that changed the model, in order."""
    moved = any(type(lift) is not Lift for lift in reformulated.lifts[1:])
    suffix, content, additions = standalone(file, additions)
    recipe = Recipe(file.name, suffix, colours, _symbols(source), passes if moved else [], query)
    yield "Written by cspc. To read a SAT solver's answer: cspc decode THIS_FILE SOLVER_OUTPUT"
    yield f"cspc recipe {json.dumps(recipe._asdict())}"
    yield from _packed("source", content)
    if additions:
        yield from _packed("additions", json.dumps(additions.as_json()).encode())


def _packed(kind: str, content: bytes) -> Iterator[str]:
    packed = base64.b64encode(zlib.compress(content, 1)).decode()
    return (f"cspc {kind} {packed[at : at + _LINE]}" for at in range(0, len(packed), _LINE))


def _unpacked(lines: list[tuple[int, str]]) -> bytes:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(
        base64.b64decode("".join(text for _, text in lines)), limits.DECOMPRESSED_BYTES
    )
    if not unpacker.eof:
        raise ValueError
    return content


def read_cnf(path: Path) -> WrittenCnf:
    fields, variables = _header(path)
    if "map" not in fields or "recipe" not in fields:
        raise InputError("it has no variable map; write it with cspc compile -o FILE.cnf", path)
    if (version := fields["map"][0][1]) != str(MAP_VERSION):
        raise InputError(f"its variable map has version {version}, which needs a newer cspc", path)
    (recipe,) = _parsed(fields["recipe"][:1], _read_recipe, path)
    placements = dict(_parsed(fields.get("var", []), read_map_line, path))
    if any(first + width - 1 > variables for _, first, width, _ in placements.values()):
        raise InputError("its variable map names more variables than its 'p cnf' line does", path)
    return WrittenCnf(_carried_problem(fields, recipe, path), recipe, placements, variables)


def _symbols(source: Model) -> list[Any]:
    if is_plain(source):
        return []
    numbered = number_values(source)
    symbols: dict[int, Any] = {}
    for var, domain in source.variables.items():
        if isinstance(domain, Choices) and domain:
            symbols |= {n: numbered.lift.solution({var: n})[var] for n in numbered.model.domains[var]}
    return [symbols.get(n) for n in range(max(symbols, default=-1) + 1)]


def _header(path: Path) -> tuple[dict[str, list[tuple[int, str]]], int]:
    """Our comments by kind, each with its line, and the number of variables. The clauses are not read."""
    fields: dict[str, list[tuple[int, str]]] = {}
    with _opened(path) as file:
        for number, line in enumerate(file, 1):
            words = line.split(maxsplit=3)
            if words[:2] == ["c", "cspc"] and len(words) == 4:
                fields.setdefault(words[2], []).append((number, words[3].strip()))
            elif words[:2] == ["p", "cnf"] and len(words) == 4 and re.fullmatch("[0-9]{1,10}", words[2]):
                return fields, int(words[2])
            elif words and not words[0].startswith("c"):
                break
    raise InputError("it is not a CNF file: it has no 'p cnf' line", path)


def _opened(path: Path) -> TextIO:
    """As we wrote it, it is read only as far as is needed. Saved in any other way, it is read whole."""
    with suppress(OSError), path.open("rb") as file:
        if path.is_file() and file.read(2) == b"c ":
            return path.open(encoding="utf-8", errors="replace")
    return StringIO(read_text(path))


def _parsed(lines: list[tuple[int, str]], parse: Callable[[str], _T], path: Path) -> Iterator[_T]:
    for number, text in lines:
        try:
            yield parse(text)
        except (ValueError, TypeError, KeyError, ArithmeticError, RecursionError, InputError):
            raise InputError("this line of the variable map is damaged", path, number) from None


def _read_recipe(text: str) -> Recipe:
    fields = json.loads(text)
    recipe = Recipe(*[fields[name] for name in Recipe._fields])
    kinds = (str, str, int | None, list, list, str)
    if not all(map(isinstance, recipe, kinds)) or not all(isinstance(spec, str) for spec in recipe.passes):
        raise TypeError
    return recipe._replace(query=Query(recipe.query))


def _carried_problem(fields: Mapping[str, list[tuple[int, str]]], recipe: Recipe, path: Path) -> Problem:
    try:
        source, added = _unpacked(fields["source"]), fields.get("additions")
        additions = Additions.from_json(json.loads(_unpacked(added))) if added else Additions()
    except (ValueError, TypeError, KeyError, RecursionError, zlib.error):
        raise InputError("the copy of the problem in its comments is damaged", path) from None
    if recipe.format not in suffixes() or recipe.format == ".mzn":
        cause = "its problem is in a format that is not installed; give the same --plugin as to compile"
        raise InputError(cause, path)
    with TemporaryDirectory() as folder:
        copy = Path(folder, f"source{recipe.format}")
        copy.write_bytes(source)
        try:
            model, view = read_problem(copy, recipe.colours, additions)
        except CspcError as error:
            raise InputError(f"cannot read its copy of {recipe.name}: {error.cause}", path) from None
    named = (
        Constraint(expr, origin._replace(file=recipe.name) if origin.file == str(copy) else origin)
        for expr, origin in model.constraints
    )
    return Problem(model.with_constraints(named), view)
