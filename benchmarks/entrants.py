"""The solvers of race.py. Each is a process that prints the competition's `o` and `s` lines.

Run as a script, with a file and a number of seconds, this is CPMpy's process.
"""

import os
import re
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from timing import CSPC

_GRACE = 3  # seconds past the limit, after which a solver is killed


def _jar(solver):
    """pycsp3 ships both Java solvers."""
    return next(Path(find_spec("pycsp3").origin).parent.glob(f"solvers/{solver}/*.jar"))


NAMES = {"cspc": "cspc", "cpmpy": "CPMpy", "ace": "ACE", "choco": "Choco"}
ENTRANTS = {
    "cspc": lambda file, limit: [*CSPC, "solve", file, "--format", "xcsp3", "--time-limit", limit],
    "cpmpy": lambda file, limit: [sys.executable, __file__, file, limit],
    "ace": lambda file, limit: ["java", "-jar", _jar("ace"), file, f"-t={limit}s", "-npc"],
    "choco": lambda file, limit: [
        *("java", "-cp", _jar("choco"), "org.chocosolver.parser.xcsp.ChocoXCSP"),
        *(file, "-f", "-limit", f"[{limit}s]"),
    ],
}


def run(solver, file, seconds, optimising):
    command, start = list(map(str, ENTRANTS[solver](file, seconds))), time.monotonic()
    try:
        printed = subprocess.run(
            command, cwd=file.parent, capture_output=True, timeout=seconds + _GRACE
        ).stdout
    except subprocess.TimeoutExpired as late:
        printed = late.stdout or b""
    elapsed, objective, status = round(time.monotonic() - start, 2), None, "unknown"
    for line in re.sub(r"\x1b\[[\d;]*m", "", printed.decode(errors="replace")).splitlines():
        match line.split():
            case ["o", value, *_]:
                objective, status = int(value.replace(",", "")), "feasible"
            case ["s", "UNSATISFIABLE"]:
                status = "unsat"
            case ["s", "OPTIMUM" | "SATISFIABLE" as verdict, *_]:
                status = "solved" if not optimising else "optimal" if verdict == "OPTIMUM" else "feasible"
    return {"seconds": elapsed, "objective": objective, "status": status}


def _with_cpmpy():
    (file, seconds), start = sys.argv[1:], time.monotonic()
    del sys.argv[1:]  # the XCSP3 parser would read them
    from cpmpy import SolverLookup
    from cpmpy.tools.io import load_xcsp3

    problem = load_xcsp3(file)
    cp_sat = SolverLookup.get("ortools", problem)
    left = start + float(seconds) - time.monotonic()
    if cp_sat.solve(time_limit=max(left, 0.1), num_workers=os.cpu_count()) and problem.has_objective():
        print(f"o {int(cp_sat.objective_value())}")
    verdict = cp_sat.status().exitstatus.name
    print(f"s {verdict.replace('OPTIMAL', 'OPTIMUM FOUND').replace('FEASIBLE', 'SATISFIABLE')}")


if __name__ == "__main__":
    _with_cpmpy()
