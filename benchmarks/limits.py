"""How promptly the command line stops, at a time limit and at Ctrl-C, whole process.

    python benchmarks/limits.py

The problem is a market split (Cornuéjols and Dawande), with 60 Booleans and 7 equalities, which none of the
solvers can settle. It exits 1 if a command runs on for over a second, or leaves a process behind.
"""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from cspc.compiler.formats.csp import print_model
from cspc.models.classic import market_split

CSPC = (sys.executable, "-m", "cspc")
ALLOWED = 1.0  # seconds


def at_the_limit(arguments: list[str], limit: float) -> tuple[str, float]:
    """How it ended, and how long after the limit."""
    start = time.monotonic()
    done = subprocess.run([*CSPC, *arguments, "--time-limit", str(limit), "--json"], capture_output=True)
    status = json.loads(done.stdout or "{}").get("status", "-")
    return f"{status}, exit {done.returncode}", time.monotonic() - start - limit


def at_ctrl_c(arguments: list[str], after: float) -> tuple[str, float]:
    """How it ended, and how long after the signal."""
    with subprocess.Popen(
        [*CSPC, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        time.sleep(after)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        start = time.monotonic()
        process.wait()
    late = time.monotonic() - start
    left = sum(child.is_running() for child in family)
    return f"exit {process.returncode}" + (f", {left} left" if left else ""), late


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=3)
    parser.add_argument("--query", default="one")
    arguments = parser.parse_args()
    ways = [["--backend", backend] for backend in ("cpsat", "sat", "native")]
    ways.append(["--passes", "portfolio{backends={cpsat,sat,native}}"])
    held = True
    print(f"{'':<50}{'time limit':<18}{'late s':>6}   {'Ctrl-C':<10}{'late s':>6}")
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "market-split.csp")
        problem.write_text(print_model(market_split(7)))
        for way in ways:
            command = ["solve", str(problem), "--query", arguments.query, *way]
            limited, late = at_the_limit(command, arguments.time_limit)
            stopped, slow = at_ctrl_c(command, arguments.time_limit)
            print(f"{' '.join(way):<50}{limited:<18}{late:>6.2f}   {stopped:<10}{slow:>6.2f}", flush=True)
            held &= (limited, stopped) == ("unknown, exit 3", "exit 130") and max(late, slow) < ALLOWED
    return int(not held)


if __name__ == "__main__":
    sys.exit(main())
