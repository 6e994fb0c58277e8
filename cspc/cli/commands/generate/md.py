"""`cspc generate md`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    variables: classic.Variables = 20,
    first: Annotated[int, typer.Option(min=1, help="Values of the first attribute.")] = 5,
    second: Annotated[int, typer.Option(min=1, help="Values of the second attribute.")] = 6,
    classes: classic.Classes = 3,
    density: classic.Density = 0.5,
    tightness: classic.Tightness = 0.3,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """Freuder and Sabin's class MD: multi-dimensional domains."""
    from cspc.models.classic import multi_domain

    classic.refuse_if_huge((variables * max(first, second)) ** 2 // 2)
    classic.write(multi_domain(variables, (first, second), classes, density, tightness, seed), output)
