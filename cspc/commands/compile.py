"""`cspc compile`."""

from typing import Annotated

import typer

from cspc.commands import _options as option

_BACKEND_FOR = {".cnf": "sat", ".pb": "cpsat", ".pbtxt": "cpsat"}


def command(
    file: option.File,
    output: option.Output = None,
    backend: Annotated[
        str | None, typer.Option(help="By default, the one that the output's suffix implies.")
    ] = None,
    passes: option.PassList = "default",
    query: Annotated[str | None, typer.Option(help="Allow passes that keep only this query exact.")] = None,
    time_limit: option.TimeLimit = None,
    colours: option.Colours = None,
    plugin: option.Plugins = None,
    print_after_all: option.PrintAfterAll = False,
) -> None:
    """Write a problem as CNF (.cnf), a CP-SAT model (.pb, .pbtxt), MiniZinc (.mzn) or IR (.csp)."""
    from cspc import defaults, presentation, terminal
    from cspc.compiler.formats.csp import print_model
    from cspc.compiler.formats.output import replacing
    from cspc.compiler.queries import Query
    from cspc.compiler.run import Run
    from cspc.files import read_problem

    run = Run(time_limit)
    suffix = output.suffix.lower() if output else ".csp"
    pipeline = defaults.pipeline(backend or _BACKEND_FOR.get(suffix, "auto"), passes)
    if print_after_all:
        pipeline = presentation.printing_each_stage(pipeline)
    asked = (
        Query(query) if query else Query.ONE if any(step.by_name for step in pipeline.steps) else Query.ASSUME
    )
    with terminal.alarm(run.remaining):
        source = read_problem(file, colours).model
        model = pipeline.reformulate(source, asked, run).model
        if output is None or suffix == ".csp":
            model = pipeline.lowered(model, asked, run)[1] if backend else model if run.applied else source
            option.emit(print_model(model), output)
            return
        chosen, lowered = pipeline.lowered(model, asked, run)
        with replacing(output) as scratch:
            chosen.export(lowered, scratch, run, [])
