"""What structure buys: `cspc solve` with the default passes, beside plain search, whole process.

    python benchmarks/structure.py [--seconds S]

Counts are held against closed forms, and it exits 1 if one is wrong or the default passes do not finish.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from math import comb
from pathlib import Path
from typing import Any

import cspc
from cspc.models.classic import colouring, grid, queens, random_tree

Case = tuple[str, cspc.Model, str, str, int | None]  # name, model, query, back end, the right count


def cases() -> Iterator[Case]:
    tree = colouring(2000, random_tree(2000), 3)
    for backend in ("auto", "cpsat", "sat", "native"):
        yield "3-colourings of a 2,000-node tree", tree, "count", backend, 3 * 2**1999
    yield "3-colourings of a 2 x 1,000 ladder", colouring(2000, grid(2, 1000), 3), "count", "auto", 6 * 3**999
    yield "3-colourings of a 4 x 200 grid", colouring(800, grid(4, 200), 3), "domains", "auto", None
    chain = cspc.parse("var x[500] in 1..40\nincreasing(x)")
    yield "a chain of 500 in 1..40", chain, "count", "auto", comb(539, 39)
    yield "a chain of 500 in 1..40", chain, "domains", "auto", None
    free = cspc.parse("var free[5] in 1..1000000000\nvar a, b in 1..9\na < b")
    yield "five free variables in 1..10^9", free, "count", "auto", 36 * 10**45
    board = cspc.print_model(queens(9)).removeprefix("csp 1")
    boards = cspc.parse("".join(board.replace("q[", f"{name}[") for name in "abcd"))
    yield "four boards of 9 queens", boards, "count", "auto", 352**4
    yield "9 queens, with no structure", queens(9, "binary"), "count", "auto", 352


def solve(path: Path, *flags: str) -> tuple[dict[str, Any], str]:
    """The answer, and its times."""
    start, before = time.monotonic(), os.times()
    done = subprocess.run(
        [sys.executable, "-m", "cspc", "solve", path, "--json", *flags], capture_output=True
    )
    wall, cpu = time.monotonic() - start, sum(os.times()[2:4]) - sum(before[2:4])
    if not done.stdout:
        sys.exit(done.stderr.decode())
    answer = json.loads(done.stdout)
    return answer, f"{wall:.2f} ({cpu:.2f})" if answer["complete"] else "unfinished"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", default="5", help="the limit on plain search")
    seconds, faults = parser.parse_args().seconds, 0
    print(f"{'seconds (CPU seconds)':<36}{'query':<9}{'back end':<9}{'default':>14}{'no passes':>14}  used")
    with tempfile.TemporaryDirectory() as folder:
        for name, model, query, backend, count in cases():
            (path := Path(folder, "model.csp")).write_text(cspc.print_model(model))
            flags = ("--query", query, "--backend", backend, "--time-limit")
            ours, our_time = solve(path, *flags, "60")
            plain, plain_time = solve(path, *flags, seconds, "--passes", "none")
            agree = not plain["complete"] or plain.get(query) == ours.get(query)
            right = ours["complete"] and ours.get("count") == count and agree
            faults += not right
            used = ", ".join(ours["stats"]["passes"]) + ("" if right else "  WRONG")
            print(f"{name:<36}{query:<9}{backend:<9}{our_time:>14}{plain_time:>14}  {used}", flush=True)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
