"""Choosing a reader by a file's name."""

from importlib import import_module
from pathlib import Path

from cspc.compiler import limits
from cspc.compiler.errors import InputError, suggestion
from cspc.compiler.formats import Problem
from cspc.compiler.formats.source import COMPRESSED

# Each module has `read(path) -> Problem`, and is imported only when it is needed.
READERS = {
    ".csp": "cspc.compiler.formats.csp",
    ".xml": "cspc.compiler.formats.xcsp3",
    ".fzn": "cspc.compiler.formats.flatzinc",
    ".cnf": "cspc.compiler.formats.dimacs_cnf",
    ".col": "cspc.compiler.formats.dimacs_graph",
    ".json": "cspc.models.bid",
}


def format_of(path: Path) -> str:
    """The suffix that tells the format: `.xml` for `a.xml.lzma`, and for a bare `a.lzma` or `a.gz` too."""
    if path.suffix.lower() not in COMPRESSED:
        return path.suffix.lower()
    inner = Path(path.stem).suffix.lower()
    return inner if inner in READERS else ".xml"


def read_problem(path: Path, colours: int | None = None) -> Problem:
    suffix = format_of(path)
    if suffix not in READERS:
        hint = suggestion(suffix, READERS) or f"; cspc reads {', '.join(READERS)}"
        raise InputError("it is a folder" if path.is_dir() else f"unknown kind of file{hint}", path)
    if colours is not None and suffix != ".col":
        raise InputError("a number of colours applies only to a .col file", path)
    options = {} if colours is None else {"colours": colours}
    with limits.room_for_big_models():
        problem: Problem = import_module(READERS[suffix]).read(path, **options)
    return problem
