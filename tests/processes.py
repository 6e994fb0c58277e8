"""Watching processes from tests."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

CSPC = (sys.executable, "-m", "cspc")
FAULTY_PLUGIN = Path(__file__).with_name("faulty_plugin.py")


def eventually(condition, seconds=120):
    """The condition's first true value. The wait is long, so that a busy machine fails no test."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def gone(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return not any(map(alive, processes))


def descendants(pid=None):
    return psutil.Process(pid).children(recursive=True)


@contextmanager
def started(*command, **options):
    """A running program, which is killed when the block ends."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.kill()


def cspc(*arguments, **options):
    """Run the command line to its end, in a process of its own."""
    command = [*CSPC, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
