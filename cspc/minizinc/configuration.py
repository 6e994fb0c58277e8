"""The solver configuration (.msc) that tells MiniZinc how to run this installation of cspc."""

import json
import os
import shlex
import sys
import zlib
from importlib.metadata import version
from pathlib import Path

from cspc.compiler.errors import InputError
from cspc.compiler.formats.output import replacing, write_text


def write_configuration(install: bool) -> Path:
    """Write it where MiniZinc looks for solvers, or else to the user's cache."""
    folder = _solvers_folder() if install else _cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder: {error.strerror}", folder) from None
    settings = configuration(_executable(folder))
    write_text(folder / "cspc.msc", json.dumps(settings, indent=2, ensure_ascii=False) + "\n")
    return folder / "cspc.msc"


def _executable(folder: Path) -> str | list[str]:
    """MiniZinc follows a link to its target, which would leave a virtual environment; so it runs a script."""
    # -P keeps the model's folder off Python's path, so that no file there is taken for a module.
    command = [sys.executable, "-P", "-m", "cspc", "flatzinc"]
    if os.name == "nt":
        return command
    with replacing(folder / "fzn-cspc") as script:
        script.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n', encoding="utf-8")
        script.chmod(0o755)
    return str(folder.resolve() / "fzn-cspc")


def configuration(executable: str | list[str]) -> dict[str, object]:
    return {
        "id": "org.cspc.cspc",
        "name": "cspc",
        "description": "A constraint-model compiler for CP-SAT, SAT and backtracking search",
        "version": version("cspc"),
        "mznlib": str(Path(__file__).resolve().with_name("library")),
        "executable": executable,
        "tags": ["cp", "int", "set"],
        "stdFlags": ["-a", "-f", "-i", "-n", "-p", "-r", "-s", "-t", "-v"],
        "extraFlags": [
            ["--backend", "auto, cpsat, sat, native or a plug-in", "string", "auto"],
            ["--passes", "Passes and strategies, with commas between", "string", "default"],
            ["--plugin", "A Python file that defines passes or back ends", "string", ""],
        ],
        "supportsMzn": False,
        "supportsFzn": True,
        "needsSolns2Out": True,
    }


def _solvers_folder() -> Path:
    if os.name == "nt" and "APPDATA" in os.environ:
        return Path(os.environ["APPDATA"], "MiniZinc", "solvers")
    return Path.home() / ".minizinc" / "solvers"


def _cache_folder() -> Path:
    """One for each Python environment, since the configuration names its interpreter."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "cspc" / f"{zlib.crc32(os.fsencode(sys.executable)):08x}"
