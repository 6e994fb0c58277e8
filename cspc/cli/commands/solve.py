"""`cspc solve`."""

from typing import Annotated

import typer

from cspc.cli.commands import _options as option


def command(
    file: option.File,
    backend: option.BackendName = "auto",
    query: option.QueryName = "one",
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

    from cspc.api import defaults
    from cspc.api.files import read_problem
    from cspc.cli import LIMIT_REACHED, presentation, terminal
    from cspc.compiler.errors import LimitReached
    from cspc.compiler.formats import View
    from cspc.compiler.queries import Query
    from cspc.compiler.queries.answer import Answer, answer

    pipeline = defaults.pipeline(backend, passes)
    if print_after_all:
        pipeline = presentation.printing_each_stage(pipeline)
    result, view, listing = None, View(), None
    try:
        with (
            terminal.alarm(run.remaining, lambda: run.wrapping_up),
            terminal.progress_bar() as run.on_progress,
        ):
            with run.stage("read"):
                model, view = read_problem(file, colours)
            if over is not None:
                from cspc.api.solving import projected

                model, view = projected(model, filter(None, map(str.strip, over.split(",")))), View()
            listing = presentation.Listing(view, json) if query == "all" else None
            result = answer(
                model, Query(query), pipeline, run, listing.add if listing else None, keep_all=False
            )
    except LimitReached:
        result = result or Answer(stats=run.stats())
    presentation.print_answer(result, view, json, listing)
    raise typer.Exit(0 if result.complete else LIMIT_REACHED)
