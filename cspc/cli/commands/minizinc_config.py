"""`cspc minizinc-config`."""

from typing import Annotated

import typer


def command(
    install: Annotated[
        bool, typer.Option("--install", help="Register it, so that `minizinc --solver cspc` works.")
    ] = False,
) -> None:
    """Write the solver configuration (.msc) for MiniZinc, and print its path."""
    from cspc.minizinc.configuration import write_configuration

    print(write_configuration(install))
