"""The software and the machine that a run had."""

import hashlib
import os
import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import psutil

from cspc.compiler import plugins


def versions() -> dict[str, str]:
    """A plug-in file's version is a digest of its text."""
    files = {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in _plugin_files()}
    return _installed() | files


@cache
def machine() -> dict[str, str]:
    return {
        "host": platform.node(),
        "system": f"{platform.system()} {platform.release()}",
        "processor": _processor(),
        "cores": str(os.cpu_count()),
        "memory": f"{psutil.virtual_memory().total / 2**30:.0f} GB",
    }


@cache
def _installed() -> dict[str, str]:
    found = {"python": platform.python_version()}
    points = metadata.entry_points()
    offering = {
        point.dist.name for group in plugins.GROUPS for point in points.select(group=group) if point.dist
    }
    for name in ("cspc", "ortools", "python-sat", *sorted(offering)):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def _plugin_files() -> list[Path]:
    return [path for path in plugins.loaded_files if path.is_file()]


def _processor() -> str:
    with suppress(OSError):
        if model := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return model[1]
    return platform.machine()
