"""`cspc solve --backend native` beside python-constraint2, whole process, with the default passes and none.

    python benchmarks/native.py [--only WORD] [--seconds S] [--queens N]

Both get the same constraints. It exits 1 if an answer differs from the peer's, or native does not finish.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cspc
from cspc.models.classic import colouring, queens, random_graph, sudoku

PEER_QUEENS = """
problem.addVariables(range({n}), range({n}))
for i in range({n}):
    for j in range(i + 1, {n}):
        problem.addConstraint(lambda a, b, gap=j - i: a != b and a != b + gap and a != b - gap, (i, j))
print(len(problem.getSolutions()))
"""
PEER_SUDOKU = """
for cell, mark in enumerate({puzzle!r}):
    problem.addVariable(cell, list(range(1, 10)) if mark == "." else [int(mark)])
for house in (lambda c: c // 9, lambda c: c % 9, lambda c: c // 27 * 3 + c % 9 // 3):
    for k in range(9):
        problem.addConstraint(AllDifferentConstraint(), [c for c in range(81) if house(c) == k])
print("sat" if problem.getSolution() else "unsat")
"""
PEER_COLOURING = """
problem.addVariables(range({nodes}), range({colours}))
for edge in {edges}:
    problem.addConstraint(AllDifferentConstraint(), edge)
print("sat" if problem.getSolution() else "unsat")
"""

SUDOKUS = {
    "Inkala's of 2012": "8..........36......7..9.2...5...7.......457.....1...3...1....68..85...1..9....4..",
    "17 clues": "..............3.85..1.2.......5.7.....4...1...9.......5......73..2.1........4...9",
    "Norvig's hard one": "4.....8.5.3..........7......2.....6.....8.4......1.......6.3.7.5..2.....1.4......",
}


class Case(NamedTuple):
    name: str
    model: cspc.Model
    query: str
    peer: str | None


class Outcome(NamedTuple):
    answer: str | None  # None if it did not finish
    wall: float
    cpu: float

    def __str__(self) -> str:
        return f"{'' if self.answer else 'over '}{self.wall:.2f} ({self.cpu:.2f})"


def cases(many_queens: int) -> Iterator[Case]:
    yield Case("count 11 queens, binary", queens(11, "binary"), "count", PEER_QUEENS.format(n=11))
    for name, puzzle in SUDOKUS.items():
        yield Case(f"Sudoku, {name}", sudoku(puzzle), "one", PEER_SUDOKU.format(puzzle=puzzle))
    for nodes, density, colours in ((60, 0.25, 5), (100, 0.09, 4), (200, 0.022, 3)):
        edges = random_graph(nodes, density)
        peer = PEER_COLOURING.format(nodes=nodes, colours=colours, edges=edges)
        yield Case(f"{colours}-colouring, {nodes} nodes", colouring(nodes, edges, colours), "one", peer)
    yield Case(f"place {many_queens:,} queens", queens(many_queens), "one", None)


def timed(seconds: float, *arguments: str | Path) -> Outcome:
    start, before = time.monotonic(), os.times()
    try:
        done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=seconds)
        answer = sys.exit(done.stderr) if done.returncode else done.stdout.strip()
    except subprocess.TimeoutExpired:
        answer = None
    return Outcome(answer, time.monotonic() - start, sum(os.times()[2:4]) - sum(before[2:4]))


def native(path: Path, query: str, passes: str, seconds: float) -> Outcome:
    flags = "--backend", "native", "--query", query, "--passes", passes, "--json"
    outcome = timed(seconds, "-m", "cspc", "solve", path, *flags)
    answer = outcome.answer and json.loads(outcome.answer)["count" if query == "count" else "status"]
    return outcome._replace(answer=answer and str(answer))


def _cache_bytecode(folder: Path) -> None:
    """Both run as they would once installed, and not from source that has to be compiled each time."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = str(folder)
    (path := folder / "warm.csp").write_text(cspc.print_model(queens(4)))
    native(path, "count", "default", 60)
    timed(60, "-c", "import constraint")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", default="", help="run the cases whose names hold this")
    parser.add_argument("--seconds", type=float, default=20, help="the limit on each run of the peer")
    parser.add_argument("--queens", type=int, default=1000, help="how many to place by complete search")
    options, faults = parser.parse_args(), 0
    row = "{:<30}{:>7}{:>16}{:>16}{:>20}{:>12}".format
    print(
        row(
            "seconds (CPU seconds)",
            "answer",
            "default passes",
            "no passes",
            "python-constraint2",
            "CPU ratio",
        )
    )
    with tempfile.TemporaryDirectory() as folder:
        _cache_bytecode(Path(folder))
        for case in cases(options.queens):
            if options.only not in case.name:
                continue
            (path := Path(folder, "model.csp")).write_text(cspc.print_model(case.model))
            ours = [native(path, case.query, passes, 60 + options.seconds) for passes in ("default", "none")]
            script = f"from constraint import *\nproblem = Problem(){case.peer}"
            peer = timed(options.seconds, "-c", script) if case.peer else None
            answers = {outcome.answer for outcome in ours} | ({peer.answer} - {None} if peer else set())
            right = len(answers) == 1 and None not in answers
            faults += not right
            ratios = ", ".join(f"{peer.cpu / outcome.cpu:.1f}" for outcome in ours) if peer else ""
            print(
                row(
                    case.name, ours[0].answer if right else "WRONG", *map(str, ours), str(peer or ""), ratios
                ),
                flush=True,
            )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
