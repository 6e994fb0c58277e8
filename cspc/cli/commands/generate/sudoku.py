"""`cspc generate sudoku`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    puzzle: Annotated[str, typer.Argument(help="The cells row by row, with . or 0 for a blank.")] = "." * 81,
    output: option.Output = None,
) -> None:
    """A Sudoku, from its givens."""
    from cspc.models.classic import sudoku

    classic.write(sudoku(puzzle), output)
