"""`cspc generate town`."""

from pathlib import Path
from typing import Annotated

import typer

from cspc.cli.commands import _options as option


def command(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write the files in.")],
    size: Annotated[int, typer.Option(min=2, max=10, help="How many streets run east.")] = 4,
    seed: option.Seed = 0,
) -> None:
    """A map and an address list for `cspc identify`, with the true answer."""
    from cspc.compiler.errors import InputError
    from cspc.models.maps import require_geo

    require_geo()
    from cspc.models.maps.generator import invent_town, write_town

    if output.is_dir() and (taken := [path for kind in ("*.csv", "*.geojson") for path in output.glob(kind)]):
        raise InputError(
            f"it already holds data such as {min(taken).name}, which could be lost; name a new folder", output
        )
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", output) from None
    write_town(invent_town(size, seed), output)
