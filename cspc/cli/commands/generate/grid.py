"""`cspc generate grid`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    rows: Annotated[int, typer.Argument(min=1, help="How many rows.")] = 4,
    columns: Annotated[int, typer.Argument(min=1, help="How many columns.")] = 10,
    colours: classic.Colours = 3,
    output: option.Output = None,
) -> None:
    """The colouring of a grid."""
    from cspc.models.classic import colouring, grid

    classic.refuse_if_huge(2 * rows * columns)
    classic.write(colouring(rows * columns, grid(rows, columns), colours), output)
