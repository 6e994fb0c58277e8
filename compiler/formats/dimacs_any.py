"""A `.dimacs` file, whose header alone tells a formula from a graph."""

from dataclasses import dataclass
from pathlib import Path

from cspc.compiler.formats import Format, Problem, dimacs_cnf, dimacs_graph, dimacs_wcnf
from cspc.compiler.formats.dimacs import kind_of
from cspc.compiler.formats.source import read_text


@dataclass(frozen=True)
class Dimacs(Format):
    """A DIMACS formula, weighted formula or graph."""

    name = "dimacs"
    colours: int | None = None
    has_rules: bool = False

    def read(self, path: Path) -> Problem:
        text, file = read_text(path), str(path)
        if is_graph(text):
            return Problem(dimacs_graph.parse(text, file, self.colours, self.has_rules))
        return Problem((dimacs_wcnf if kind_of(text) == "wcnf" else dimacs_cnf).parse(text, file))


def is_graph(text: str) -> bool:
    return kind_of(text) in dimacs_graph.KINDS
