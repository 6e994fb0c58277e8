"""The public API and the command line, held against a list. A line may be added to it, but never changed."""

import inspect
from importlib import import_module
from pathlib import Path

import typer

from cspc import cli
from cspc.compiler import plugins

RECORD = Path(__file__).with_name("public_surface.txt")
MODULES = ("cspc", "cspc.graphs", "cspc.plugin", "cspc.testing")


def parameters(function):
    marks = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    listed = inspect.signature(function).parameters.values()
    return ", ".join(marks.get(p.kind, "") + p.name + "=" * (p.default is not p.empty) for p in listed)


def api():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            item, where = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(item):
                yield f"{where}({parameters(item)})"
                continue
            yield where
            if inspect.isclass(item) and item.__module__.startswith("cspc"):
                for member in {**vars(item), **inspect.get_annotations(item)}:
                    method = getattr(item, member, None)
                    if not member.startswith("_") or (member == "__init__" and inspect.isfunction(method)):
                        yield f"{where}.{member}" + (
                            f"({parameters(method)})" if inspect.isfunction(method) else ""
                        )


def commands(command, path):
    for parameter in command.params:
        yield from (f"{path} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{path} {name}")


def built_in_plugins():
    for group in plugins.GROUPS:
        for name in plugins.names(group):
            try:
                plugin = plugins.load(name, group)
            except plugins.InputError:
                continue  # left by another test; one of ours that is broken shows as missing
            if plugin.__module__.startswith("cspc."):
                yield f"{group} {name}"
                options = () if group == "cspc.formats" else plugins.describe(plugin)  # users set none
                yield from (f"{group} {name}{{{key}}}" for key in options)


def surface():
    command = typer.main.get_command(cli.application("cspc.cli.commands", []))
    return {*api(), *commands(command, "cspc"), *built_in_plugins()}


def extends(new, old):
    """Whether a signature is the old one with optional parameters after it, so that every old call works."""
    if not old.endswith(")"):
        return False
    stem = old[:-1] if old.endswith("()") else f"{old[:-1]}, "
    return new.startswith(stem) and all(name.endswith("=") for name in new[len(stem) : -1].split(", "))


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_nothing_public_has_gone():
    present = surface()
    assert [old for old in recorded() - present if not any(extends(new, old) for new in present)] == []


def test_nothing_has_become_public_by_accident():
    assert sorted(surface() - recorded()) == []


def test_only_optional_parameters_at_the_end_extend_a_signature():
    assert extends("f(a, b=, c=)", "f(a, b=)") and extends("f(a=)", "f()")
    assert not any(
        extends(new, "f(a, b=)") for new in ("f(a, c=, b=)", "f(a, b=, c)", "f(a)", "g(a, b=, c=)")
    )
