"""A `.dimacs` file, whose header alone tells a formula from a graph."""

from pathlib import Path

from cspc.compiler.formats import Problem, dimacs_cnf, dimacs_graph, dimacs_wcnf
from cspc.compiler.formats.dimacs import kind_of
from cspc.compiler.formats.source import read_text


def read(path: Path, colours: int | None = None) -> Problem:
    text, file = read_text(path), str(path)
    if is_graph(text):
        return Problem(dimacs_graph.parse(text, file, colours))
    return Problem((dimacs_wcnf if kind_of(text) == "wcnf" else dimacs_cnf).parse(text, file))


def is_graph(text: str) -> bool:
    return kind_of(text) in dimacs_graph.KINDS
