"""DIMACS CNF. Variable 7 is the Boolean `x7`, and every variable of the header counts."""

from pathlib import Path

from cspc.compiler.errors import CspcError, InputError
from cspc.compiler.formats import Problem
from cspc.compiler.formats.dimacs import header
from cspc.compiler.formats.reading import Memo, in_file, integer, lines_of
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import BOOL, Call, Constraint, Expr, Model, Origin
from cspc.compiler.ir.expr import negation
from cspc.compiler.run import notes


def read(path: Path) -> Problem:
    return Problem(parse(read_text(path), str(path)))


def parse(text: str, file: str | None = None) -> Model:
    with in_file(file):
        declared = header(text, ["cnf"], "p cnf 3 2")
        clauses = _clauses(text[declared.end :], declared.variables, file, declared.line + 1)
        if len(clauses) < declared.items:  # solving a file that was cut short could give a wrong answer
            cause = f"the header promises {declared.items} clauses, but only {len(clauses)} follow"
            raise InputError(cause, line=declared.line)
    if len(clauses) > declared.items:
        notes.info("%s has %d clauses, though its header says %d", file, len(clauses), declared.items)
    return Model({f"x{number}": BOOL for number in range(1, declared.variables + 1)}, tuple(clauses))


def _clauses(body: str, variables: int, file: str | None, first_line: int) -> list[Constraint]:
    def literal(word: str) -> Expr | None:
        number = integer(word)
        if abs(number) > variables:
            raise InputError(f"variable {abs(number)} is beyond the {variables} of the header")
        return None if number == 0 else f"x{number}" if number > 0 else negation(f"x{-number}")

    literals = Memo(literal)
    clauses: list[Constraint] = []
    pending: list[Expr] = []
    began = first_line
    for number, line in enumerate(lines_of(body), first_line):
        words = line.split()
        if not words or words[0][0] in "cC":
            continue
        if words[0] == "%":  # SATLIB's end mark, which a stray 0 follows
            break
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
