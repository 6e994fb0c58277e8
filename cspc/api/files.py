"""Choosing a reader by a file's name."""

from importlib import import_module
from pathlib import Path

from cspc.compiler import limits
from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.formats import Problem
from cspc.compiler.formats.source import COMPRESSED, read_text

# Each module has `read(path) -> Problem`, and is imported only when it is needed.
READERS = {
    ".csp": "cspc.compiler.formats.csp",
    ".xml": "cspc.compiler.formats.xcsp3",
    ".xcsp": "cspc.compiler.formats.xcsp3",
    ".xcsp3": "cspc.compiler.formats.xcsp3",
    ".fzn": "cspc.compiler.formats.flatzinc",
    ".cnf": "cspc.compiler.formats.dimacs_cnf",
    ".wcnf": "cspc.compiler.formats.dimacs_wcnf",
    ".dimacs": "cspc.compiler.formats.dimacs_any",
    ".col": "cspc.compiler.formats.dimacs_graph",
    ".json": "cspc.models.bid",
}
# cspc writes these, and so people try them.
_WRITTEN_ONLY = {
    ".mzn": 'MiniZinc reads it: minizinc --solver "$(cspc minizinc-config)" FILE',
    **dict.fromkeys(
        (".pb", ".pbtxt"), "it is for CP-SAT itself; give cspc the file that it was compiled from"
    ),
}


def format_of(path: Path) -> str:
    """The suffix that tells the format: `.xml` for `a.xml.lzma`, and for a bare `a.lzma` or `a.gz` too."""
    if path.suffix.lower() not in COMPRESSED:
        return path.suffix.lower()
    inner = Path(path.stem).suffix.lower()
    return inner if inner in READERS else ".xml"


def takes_colours(path: Path) -> bool:
    if format_of(path) == ".dimacs":
        from cspc.compiler.formats.dimacs_any import is_graph

        return is_graph(read_text(path))
    return format_of(path) == ".col"


def read_problem(path: Path, colours: int | None = None) -> Problem:
    suffix = format_of(path)
    if suffix in _WRITTEN_ONLY:
        raise InputError(f"cspc does not read this kind of file; {_WRITTEN_ONLY[suffix]}", path)
    if suffix not in READERS:
        hint = suggestion(suffix, READERS) or f"; cspc reads {', '.join(READERS)}"
        raise InputError("it is a folder" if path.is_dir() else f"unknown kind of file{hint}", path)
    if colours is not None and not takes_colours(path):
        raise InputError(
            "a number of colours applies only to a .col file, or a graph in a .dimacs file", path
        )
    options = {} if colours is None else {"colours": colours}
    with limits.room_for_big_models():
        problem: Problem = import_module(READERS[suffix]).read(path, **options)
    return problem
