"""Weighted CNF, for MaxSAT: with a `p wcnf` header, or with none, as in the evaluations since 2022."""

from collections.abc import Iterator
from pathlib import Path

from cspc.compiler.errors import CspcError, InputError
from cspc.compiler.formats import Format, Problem
from cspc.compiler.formats.dimacs import header, kind_of
from cspc.compiler.formats.dimacs_cnf import booleans, check_count, clause_lines, literal_reader
from cspc.compiler.formats.reading import Memo, in_file, integer, shown
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import Call, Constraint, Expr, Model, Objective, Origin, Soft


class Wcnf(Format):
    """A weighted DIMACS formula, for MaxSAT."""

    name = "wcnf"

    def read(self, path: Path) -> Problem:
        return Problem(parse(read_text(path), str(path)))


def parse(text: str, file: str | None = None) -> Model:
    with in_file(file):
        declared = header(text, ["wcnf"], "p wcnf 3 2 10", optional=1) if kind_of(text) else None
        literals = literal_reader(declared.variables if declared else None)
        lines = clause_lines(text[declared.end :], declared.line + 1) if declared else clause_lines(text, 1)
        clauses = list(_clauses(lines, literals))
        if declared:
            check_count(len(clauses), declared, file)
    top = declared.more[0] if declared and declared.more else None
    hard, soft = [], []
    for weight, clause, line in clauses:
        if weight is None or (top is not None and weight >= top):
            hard.append(Constraint(clause, Origin(file, line)))
        elif weight:
            soft.append(Soft(clause, weight, Origin(file, line)))
    count = declared.variables if declared else max((abs(int(word)) for word in literals), default=0)
    return Model(booleans(count), tuple(hard), tuple(soft), None if soft else Objective(0))


def _clauses(
    lines: Iterator[tuple[int, list[str]]], literals: Memo[Expr | None]
) -> Iterator[tuple[int | None, Call, int]]:
    """Each with its weight and its first line."""
    pending: list[Expr] | None = None
    weight, began = None, 0
    for number, words in lines:
        try:
            for word in words:
                if pending is None:
                    weight, pending, began = _weight(word), [], number
                elif (literal := literals[word]) is not None:
                    pending.append(literal)
                else:
                    yield weight, Call("or", tuple(pending)), began
                    pending = None
        except CspcError as error:
            error.line = number
            raise
    if pending is not None:
        raise InputError("the last clause has no closing 0, so the file may have been cut short", line=began)


def _weight(word: str) -> int | None:
    """None for a hard clause."""
    if word in ("h", "H"):
        return None
    if not word.isdigit():
        raise InputError(f"a clause starts with 'h' or a whole weight of 0 or more, not {shown(word)}")
    return integer(word)
