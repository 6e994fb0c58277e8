"""`cspc generate auction`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    stations: Annotated[int, typer.Option(min=1, max=5_000, help="The real auction had 2991.")] = 50,
    forbidden_pairs: Annotated[int, typer.Option(min=0, help="The real auction had 2700000.")] = 10_000,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """Television stations that must not interfere, as in a spectrum auction."""
    from cspc.models.auction import auction

    classic.refuse_if_huge(forbidden_pairs)
    classic.write(auction(stations, forbidden_pairs, seed), output)
