"""`cspc solve`."""

from typing import Annotated, Literal

import typer

from cspc.cli.commands import _options as option


def command(
    file: option.File,
    backend: option.BackendName = "auto",
    query: Annotated[
        Literal["one", "all", "count", "domains"] | None,
        typer.Option(help="What to find.  [default: one, or with --limit all]"),
    ] = None,
    limit: Annotated[int | None, typer.Option(min=1, help="List at most this many solutions.")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Have another back end confirm the answer, with no passes.")
    ] = False,
    passes: option.PassList = "default",
    over: Annotated[
        str | None, typer.Option(help="The only variables or arrays that count, with commas between.")
    ] = None,
    time_limit: option.TimeLimit = None,
    workers: option.Workers = None,
    seed: option.Seed = 0,
    scheduler: option.Scheduler = None,
    colours: option.Colours = None,
    plugin: option.Plugins = None,
    print_after_all: option.PrintAfterAll = False,
    json: option.Json = False,
) -> None:
    """Find one solution, all of them, their number, or each variable's values."""
    from cspc.compiler.run import Run

    run = Run(time_limit, workers, seed, scheduler)

    from cspc.cli.solving import Request, solve

    if limit and query not in (None, "all"):
        raise typer.BadParameter("it goes with --query all", param_hint="--limit")
    asked = query or ("all" if limit else "one")
    request = Request(file, asked, backend, passes, over, limit, verify, colours, print_after_all, json)
    raise typer.Exit(solve(request, run))
