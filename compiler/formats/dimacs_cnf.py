"""DIMACS CNF. Variable 7 is the Boolean `x7`, and every variable of the header counts."""

from collections.abc import Iterator
from pathlib import Path

from cspc.compiler.errors import CspcError, InputError
from cspc.compiler.formats import Format, Problem
from cspc.compiler.formats.dimacs import Header, header
from cspc.compiler.formats.reading import Memo, check_variables, in_file, integer, lines_of
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import BOOL, Call, Constraint, Domain, Expr, Model, Origin, Var
from cspc.compiler.ir.expr import negation
from cspc.compiler.run import notes


class Cnf(Format):
    """A DIMACS formula."""

    name = "cnf"

    def read(self, path: Path) -> Problem:
        return Problem(parse(read_text(path), str(path)))


def parse(text: str, file: str | None = None) -> Model:
    with in_file(file):
        declared = header(text, ["cnf"], "p cnf 3 2")
        clauses = _clauses(text[declared.end :], declared.variables, file, declared.line + 1)
        check_count(len(clauses), declared, file)
    return Model(booleans(declared.variables), tuple(clauses))


def booleans(count: int) -> dict[Var, Domain]:
    return {f"x{number}": BOOL for number in range(1, count + 1)}


def check_count(clauses: int, declared: Header, file: str | None) -> None:
    if clauses < declared.items:  # solving a file that was cut short could give a wrong answer
        cause = f"the header promises {declared.items} clauses, but only {clauses} follow"
        raise InputError(cause, line=declared.line)
    if clauses > declared.items:
        notes.info("%s has %d clauses, though its header says %d", file, clauses, declared.items)


def literal_reader(variables: int | None) -> Memo[Expr | None]:
    """From a word to its literal, or to None for the 0 that ends a clause."""

    def literal(word: str) -> Expr | None:
        number = integer(word)
        if variables is not None and abs(number) > variables:
            raise InputError(f"variable {abs(number)} is beyond the {variables} of the header")
        check_variables(abs(number))
        return None if number == 0 else f"x{number}" if number > 0 else negation(f"x{-number}")

    return Memo(literal)


def clause_lines(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """The words of each line that is no comment, with its number."""
    for number, line in enumerate(lines_of(body), first_line):
        words = line.split()
        if words and words[0] == "%":  # SATLIB's end mark, which a stray 0 follows
            return
        if words and words[0][0] not in "cC":
            yield number, words


def _clauses(body: str, variables: int, file: str | None, first_line: int) -> list[Constraint]:
    literals = literal_reader(variables)
    clauses: list[Constraint] = []
    pending: list[Expr] = []
    began = first_line
    for number, words in clause_lines(body, first_line):
        began = began if pending else number
        try:
            for item in map(literals.__getitem__, words):
                if item is None:
                    clauses.append(Constraint(Call("or", tuple(pending)), Origin(file, began)))
                    pending, began = [], number
                else:
                    pending.append(item)
        except CspcError as error:
            error.line = number
            raise
    if pending:  # the last 0 is often left out
        clauses.append(Constraint(Call("or", tuple(pending)), Origin(file, began)))
    return clauses
