"""From an XCSP3 file to a solver's input, as a whole process, beside CPMpy.

    python benchmarks/compile_speed.py [--scale N] [--kind KIND]... [--no-peer] [--cpu]

CP-SAT gets the tenfold problems, which CPMpy would take many minutes to turn into CNF.
CPMpy comes with the `benchmarks` extra. Solve times need the `cadical` program.
"""

import argparse
import random
import shutil
import sys
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from timing import CSPC, Usage, measure, print_table
from xcsp3_kinds import KINDS

SOLVE_SECONDS = 10
CPMPY = (sys.executable, Path(__file__).with_name("with_cpmpy.py"))
# The floor: Python holds the finished clauses as lists, and has only to write them.
WRITE_ONLY = """
import sys, time
clauses = [list(map(int, line.split())) for line in open(sys.argv[1]) if line[0] not in 'cp']
start = time.process_time()
with open(sys.argv[2], 'w') as file:
    file.writelines(' '.join(map(str, clause)) + '\\n' for clause in clauses)
print(time.process_time() - start)
"""
HEADS = {
    "Seconds to CNF": ("cspc", "CPMpy", "times as fast", "writing alone"),
    "Seconds to CP-SAT, at ten times the size": ("cspc", "CPMpy", "times as fast"),
    "The CNF, and CaDiCaL's seconds on it": ("cspc clauses", "solved in", "CPMpy clauses", "solved in"),
    "What ten times the input multiplies": ("CNF time", "CNF memory", "CP-SAT time", "CP-SAT memory"),
}


class Benchmark:
    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder, self.options = folder, options
        self.speedups: dict[str, list[float]] = defaultdict(list)

    def rows(self, kind: str) -> list[list[object]]:
        """A row for each table."""
        small, large = (self.generated(kind, self.options.scale * factor) for factor in (1, 10))
        times, growth = {}, []
        for suffix in (".cnf", ".pb"):
            ours = measure(*CSPC, "compile", small, "-o", small.with_suffix(suffix))
            tenfold = measure(*CSPC, "compile", large, "-o", large.with_suffix(suffix))
            large.with_suffix(suffix).unlink()
            growth += [self.seconds(tenfold) / self.seconds(ours), tenfold.megabytes / ours.megabytes]
            source, usage = (small, ours) if suffix == ".cnf" else (large, tenfold)
            times[suffix] = [self.seconds(usage), *self.peer(source, suffix, self.seconds(usage))]
        floor = measure(sys.executable, "-c", WRITE_ONLY, small.with_suffix(".cnf"), self.folder / "copy")
        theirs = ["-", "-"] if self.options.no_peer else self.quality(self.folder / "peer.cnf")
        quality = [*self.quality(small.with_suffix(".cnf")), *theirs]
        return [[*times[".cnf"], float(floor.output)], times[".pb"], quality, [*growth]]

    def generated(self, kind: str, scale: int) -> Path:
        path = self.folder / f"{kind}-{scale}.xml"
        # In a process of its own, since a child's peak memory starts from its parent's.
        measure(sys.executable, __file__, "--kind", kind, "--scale", scale, "--write", path)
        return path

    def peer(self, source: Path, suffix: str, ours: float) -> list[object]:
        if self.options.no_peer:
            return ["-", "-"]
        seconds = self.seconds(measure(*CPMPY, source, self.folder / f"peer{suffix}"))
        self.speedups[suffix].append(seconds / ours)
        return [seconds, seconds / ours]

    def quality(self, cnf: Path) -> list[object]:
        with cnf.open() as file:
            clauses = next(int(line.split()[3]) for line in file if line.startswith("p "))
        if not shutil.which("cadical"):
            return [clauses, "-"]
        solved = measure("cadical", "-q", "-n", "-t", SOLVE_SECONDS, cnf, fine=(0, 10))  # 10 is satisfiable
        return [
            clauses,
            self.seconds(solved) if "s SATISFIABLE" in solved.output else f"over {SOLVE_SECONDS}",
        ]

    def seconds(self, usage: Usage) -> float:
        return usage.cpu if self.options.cpu else usage.wall


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=int, default=1, help="10 gives 3,000 nodes and 45,000 edges")
    parser.add_argument("--kind", action="append", choices=KINDS)
    parser.add_argument("--no-peer", action="store_true", help="leave CPMpy out")
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    parser.add_argument("--write", type=Path, help="only write one kind's problem to this file")
    options = parser.parse_args()
    kinds = options.kind or list(KINDS)
    if options.write:
        options.write.write_text(KINDS[kinds[0]](options.scale, random.Random(0)))
        return
    with TemporaryDirectory() as folder:
        benchmark = Benchmark(Path(folder), options)
        results = {kind: benchmark.rows(kind) for kind in kinds}
    for at, (title, heads) in enumerate(HEADS.items()):
        print_table(title, ["kind", *heads], [[kind, *rows[at]] for kind, rows in results.items()])
    for suffix, speedups in benchmark.speedups.items():
        mean, least = geometric_mean(speedups), min(speedups)
        print(f"\nTo {suffix}: {mean:.1f} times as fast by geometric mean, and {least:.1f} at the least.")


if __name__ == "__main__":
    main()
