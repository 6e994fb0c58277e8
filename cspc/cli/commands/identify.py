"""`cspc identify`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cspc.cli.commands import _options as option
from cspc.compiler.errors import InputError, suggestion

if TYPE_CHECKING:
    from cspc.models.maps.identify import Result

_TABLES, _LAYERS = (".csv", ".xlsx"), (".geojson", ".json", ".gpkg")


def command(
    map_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[MAP]", help="An .osm, .osm.pbf or .gpkg file with both buildings and streets."
        ),
    ] = None,
    buildings: Annotated[
        Path | None, typer.Option(help="Footprints or points: .geojson, .gpkg or .shp.")
    ] = None,
    streets: Annotated[Path | None, typer.Option(help="Named lines: .geojson, .gpkg or .shp.")] = None,
    addresses: Annotated[Path | None, typer.Option(help="The addresses to place: CSV or .xlsx.")] = None,
    known: Annotated[Path | None, typer.Option(help="Addresses with a building id or coordinates.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=NAME", help="Name a column or field, as in street=Via.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .csv or .xlsx of addresses, or a .geojson or .gpkg of buildings."
        ),
    ] = None,
    html: Annotated[Path | None, typer.Option(help="Write a page with a map of the result.")] = None,
    emit: Annotated[Path | None, typer.Option(help="Write the derived layout as a bid/1 file.")] = None,
    emit_model: Annotated[Path | None, typer.Option(help="Write the soft model as a .csp file.")] = None,
    scheme: Annotated[
        Literal["odd-even", "horseshoe", "consecutive"] | None,
        typer.Option(help="How every street is numbered."),
    ] = None,
    direction: Annotated[
        str,
        typer.Option(help="Which way numbers rise: compass points such as north,east, or outward or inward."),
    ] = "",
    odd_side: Annotated[
        str,
        typer.Option(
            help="Where odd numbers are: left or right going up, or compass points such as north,west."
        ),
    ] = "",
    hundred_blocks: Annotated[
        bool | None,
        typer.Option("--hundred-blocks/--no-hundred-blocks", help="Whether a block starts a new hundred."),
    ] = None,
    metres_per_number: Annotated[
        float | None, typer.Option(help="How far along a street numbers rise by one.")
    ] = None,
    backend: option.BackendName = "auto",
    passes: option.PassList = "default",
    plugin: option.Plugins = None,
    time_limit: option.TimeLimit = None,
    workers: option.Workers = None,
    seed: option.Seed = 0,
    scheduler: option.Scheduler = None,
) -> None:
    """Put a list of addresses on the buildings of a map, each with a confidence.

    Whatever is not said about the numbering is learned from the place.
    """
    from cspc.compiler.run import Run
    from cspc.models.maps import require_geo

    run = Run(time_limit, workers, seed, scheduler)
    require_geo()
    buildings, streets = buildings or map_file, streets or map_file
    if buildings is None or streets is None:
        raise InputError("give --buildings and --streets, or one map file that holds both")
    _check_outputs(output, [output, html, emit, emit_model], [buildings, streets, addresses, known])

    from cspc.api import defaults
    from cspc.cli import LIMIT_REACHED, terminal

    pipeline = defaults.pipeline(backend, passes)
    with terminal.alarm(run.remaining), terminal.progress_bar() as run.on_progress:
        from cspc.models.maps.identify import identify
        from cspc.models.maps.input.columns import parse_columns
        from cspc.models.maps.input.problem import read_problem
        from cspc.models.maps.scoring.overrides import Overrides

        overrides = Overrides.parse(scheme, direction, odd_side, hundred_blocks, metres_per_number)
        problem = read_problem(buildings, streets, addresses, known, parse_columns(column or ()))
        result = identify(problem, overrides, pipeline, run)
    _write(result, output, html, emit, emit_model)
    raise typer.Exit(0 if result.complete else LIMIT_REACHED)


def _check_outputs(output: Path | None, outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Refuse before the work what would fail, or destroy an input, after it."""
    kinds = _TABLES + _LAYERS
    if output and output.suffix.lower() not in kinds:
        hint = suggestion(output.suffix, kinds) or f"; cspc writes {', '.join(kinds)}"
        raise InputError(f"unknown kind of output{hint}", output)
    taken = {path.resolve().with_name(path.name.partition("#")[0]) for path in inputs if path and path.name}
    taken |= {path.resolve() for path in inputs if path}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError("writing it would overwrite another of this run's files", path)
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise InputError(
                f"cannot write it: {'it is a folder' if path.is_dir() else 'no such folder'}", path
            )
        taken.add(path.resolve())


def _write(
    result: "Result", output: Path | None, html: Path | None, emit: Path | None, model: Path | None
) -> None:
    from cspc.compiler.formats.csp.printer import print_model
    from cspc.compiler.ir import Model
    from cspc.models.maps.output import bid, features, page, records, summary, tables

    rows = records.outcomes(result)
    if output is None:
        tables.print_csv(sys.stdout, result, rows)
    else:
        writers = dict(zip(_TABLES, (tables.write_csv, tables.write_workbook)))
        writers.get(output.suffix.lower(), features.write_features)(output, result, rows)
    if html:
        page.write_page(html, result, rows)
    if emit and result.survey:
        option.emit(bid.print_layout(result.problem, result.survey), emit)
    if model and (result.placement or result.complete):
        option.emit(print_model(result.placement.model() if result.placement else Model()), model)
    sys.stderr.write(summary.summary(result, rows))
