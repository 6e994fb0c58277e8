"""The `.csp` text format: what people write, and what the compiler prints between passes."""

from pathlib import Path

from cspc.compiler.formats import Problem
from cspc.compiler.formats.csp.printer import print_model, show
from cspc.compiler.formats.csp.statements import parse
from cspc.compiler.formats.source import read_text

__all__ = ["parse", "print_model", "read", "show"]


def read(path: Path) -> Problem:
    return Problem(parse(read_text(path), str(path)))
