"""`cspc generate mc`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    variables: classic.Variables = 20,
    values: Annotated[int, typer.Option(min=1, help="Values in each domain.")] = 30,
    classes: classic.Classes = 3,
    density: classic.Density = 0.5,
    tightness: classic.Tightness = 0.3,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """Freuder and Sabin's class MC: multi-dimensional constraints."""
    from cspc.models.classic import multi_constraint

    classic.refuse_if_huge((variables * values) ** 2 // 2)
    classic.write(multi_constraint(variables, values, classes, density, tightness, seed), output)
