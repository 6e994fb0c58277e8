"""`cspc generate market-split`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    products: Annotated[int, typer.Argument(min=2, help="How many products.")] = 4,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """A market split problem, which is very hard from 5 products on."""
    from cspc.models.classic import market_split

    classic.refuse_if_huge(10 * products * products)
    classic.write(market_split(products, seed), output)
