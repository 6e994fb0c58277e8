"""`cspc generate queens`."""

from typing import Annotated, Literal

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    n: Annotated[int, typer.Argument(min=1, help="How many queens.")] = 8,
    form: Annotated[
        Literal["rows", "binary", "squares"],
        typer.Option(help="Three alldifferents, a constraint for each pair, or any square for each queen."),
    ] = "rows",
    output: option.Output = None,
) -> None:
    """Queens that do not attack each other."""
    from cspc.models.classic import queens

    classic.refuse_if_huge(3 * n if form == "rows" else 2 * n * n)
    classic.write(queens(n, form), output)
