"""From a model's first line of Python to CP-SAT's loaded input, beside CPMpy, in processor seconds.

    python benchmarks/python_speed.py [--kind KIND]... [--peer PYTHON] [--no-peer]

cspc runs its default passes. Each side is timed in a process of its own, with its imports and without.
CPMpy comes with the `benchmarks` extra.
"""

import argparse
import random
import sys
import time
from contextlib import suppress
from statistics import geometric_mean
from typing import Any

from python_kinds import KINDS
from timing import measure, print_table


class Loaded(BaseException):
    """Ends the run where the search would start."""


class WithCspc:
    def __init__(self) -> None:
        import ortools.sat.python.cp_model_helper  # noqa: F401

        import cspc
        import cspc.backends.cpsat.solver

        self.builder = builder = cspc.ModelBuilder()
        self.add, self.minimize, self.maximize = builder.add, builder.minimize, builder.maximize
        self.sum, self.implies, self.alldifferent, self.table = (
            sum,
            cspc.implies,
            cspc.alldifferent,
            cspc.table,
        )
        self.booleans, self.constants = builder.ndarray, cspc.ndarray

    def integers(self, name: str, shape: Any, low: int, high: int) -> Any:
        return self.builder.ndarray(name, shape, range(low, high + 1))

    def load(self) -> None:
        import cspc
        from cspc.backends.cpsat import CpSat

        class Stopping(CpSat):
            def load(self, *arguments: Any) -> Any:
                super().load(*arguments)
                raise Loaded

        with suppress(Loaded):
            cspc.solve(self.builder, backend=Stopping())
            sys.exit("the model never reached CP-SAT")


class WithCpmpy:
    def __init__(self) -> None:
        import cpmpy as cp
        import ortools.sat.python.cp_model  # noqa: F401

        self.cp, self.model = cp, cp.Model()
        self.add, self.minimize, self.maximize = self.model.add, self.model.minimize, self.model.maximize
        self.sum, self.alldifferent, self.table = cp.sum, cp.AllDifferent, cp.Table
        self.constants = cp.cpm_array

    def booleans(self, name: str, shape: Any) -> Any:
        return self.cp.boolvar(shape=shape, name=name)

    def integers(self, name: str, shape: Any, low: int, high: int) -> Any:
        return self.cp.intvar(low, high, shape=shape, name=name)

    def implies(self, premise: Any, conclusion: Any) -> Any:
        return premise.implies(conclusion)

    def load(self) -> None:
        self.cp.SolverLookup.get("ortools", self.model)


SIDES = {"cspc": WithCspc, "cpmpy": WithCpmpy}


def run(side: str, kind: str) -> None:
    model = SIDES[side]()
    imported = time.process_time()
    KINDS[kind](model, random.Random(0))
    model.load()
    print(time.process_time(), time.process_time() - imported)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kind", action="append", choices=KINDS)
    parser.add_argument("--peer", default=sys.executable, help="a Python that has CPMpy")
    parser.add_argument("--no-peer", action="store_true", help="leave CPMpy out")
    parser.add_argument("--side", choices=SIDES, help="only time one kind, in this process")
    options = parser.parse_args()
    if options.side:
        return run(options.side, options.kind[0])

    def seconds(python: str, side: str, kind: str) -> list[float]:
        return list(map(float, measure(python, __file__, "--side", side, "--kind", kind).output.split()[-2:]))

    rows: list[list[Any]] = []
    for kind in options.kind or KINDS:
        ours = seconds(sys.executable, "cspc", kind)
        theirs = [float("nan")] * 2 if options.no_peer else seconds(options.peer, "cpmpy", kind)
        rows.append([kind, ours[0], theirs[0], theirs[0] / ours[0], theirs[1] / ours[1]])
    print_table("Seconds to CP-SAT", ["kind", "cspc", "CPMpy", "times as fast", "without imports"], rows)
    for title, column in () if options.no_peer else (("With imports", 3), ("Without", 4)):
        speedups = [row[column] for row in rows]
        mean, least = geometric_mean(speedups), min(speedups)
        print(f"{title}: {mean:.1f} times as fast by geometric mean, and {least:.1f} at the least.")
    return None


if __name__ == "__main__":
    main()
