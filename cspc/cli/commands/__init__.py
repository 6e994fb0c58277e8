"""A constraint-model compiler: state a problem once, then solve it with CP-SAT, SAT or backtracking."""

from typing import Annotated

import typer


def options(version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False) -> None:
    if version:
        from importlib import metadata

        print(f"cspc {metadata.version('cspc')}")
        raise typer.Exit
