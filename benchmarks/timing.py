"""Timing a whole process, and printing a table."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from tempfile import TemporaryFile
from typing import NamedTuple

CSPC = (sys.executable, "-m", "cspc")


class Usage(NamedTuple):
    wall: float
    cpu: float
    megabytes: float
    output: str


def measure(*command: object, fine: Sequence[int] = (0,)) -> Usage:
    """`fine` are the exit statuses that are no failure."""
    with TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        output.seek(0)
        said = output.read()
    if process.returncode not in fine:
        sys.exit(f"{command} failed:\n{said[-2000:]}")
    unit = 1 << 20 if sys.platform == "darwin" else 1 << 10
    return Usage(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / unit, said)


def print_table(title: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [list(heads), *([_shown(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("|", " | ".join(cell.rjust(width) for cell, width in zip(row, widths)), "|", flush=True)


def _shown(cell: object) -> str:
    return f"{cell:.2f}" if isinstance(cell, float) else f"{cell:,}" if isinstance(cell, int) else str(cell)
