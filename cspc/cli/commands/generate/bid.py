"""`cspc generate bid`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from cspc.cli.commands import _options as option


def command(
    buildings: Annotated[int, Option(min=1, max=2_000_000)] = 100,
    blocks: Annotated[
        int | None, Option(min=1, max=500_000, help="By default, one for 25 buildings.")
    ] = None,
    corners: Annotated[
        int | None, Option(min=0, help="Corner buildings. By default, four to a block.")
    ] = None,
    street_blocks: Annotated[int, Option(min=1, help="How many blocks a street runs.")] = 3,
    listed: Annotated[float, Option(min=0, max=1, help="The share of addresses in the phone book.")] = 1.0,
    grid: Annotated[
        int | None, Option(min=1, help="Each block starts a new band of this many numbers.")
    ] = None,
    own_schemes: Annotated[bool, Option("--own-schemes", help="Number each street in its own way.")] = False,
    highest: Annotated[
        int | None, Option("--max", min=1, help="The highest number a street may have.")
    ] = None,
    truth: Annotated[Path | None, Option(help="Also write the true addresses to this CSV file.")] = None,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """A building-identification town, as bid/1."""
    from cspc.compiler.formats.output import check_outputs
    from cspc.models.bid.generator import TownPlan
    from cspc.models.bid.town_file import print_town

    option.require_format(output, ".json")
    check_outputs([output, truth])
    plan = TownPlan(buildings, blocks, corners, street_blocks, listed, grid, own_schemes, highest, seed)
    town, addresses = plan.generate()
    option.emit(print_town(town), output)
    if truth:
        rows = (f"{street},{number},{building}\n" for building, (street, number) in addresses.items())
        option.emit("street,number,building\n" + "".join(rows), truth)
