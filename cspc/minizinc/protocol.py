"""The FlatZinc output protocol: solutions, then a line that says how the search ended."""

from collections.abc import Mapping
from typing import Any

from cspc.compiler.errors import LimitReached
from cspc.compiler.formats.flatzinc.outputs import Outputs
from cspc.compiler.ir import Value, Var


class Transcript:
    def __init__(self, outputs: Outputs, hold_back: bool, most: int | None) -> None:
        """With `hold_back`, only the last solution is printed. The search stops after `most`."""
        self._outputs, self._hold_back, self._most = outputs, hold_back, most
        self._held = ""
        self._count = 0

    def add(self, solution: Mapping[Var, Value]) -> None:
        self._held = "".join(f"{line}\n" for line in (*self._outputs.assignments(solution), "-" * 10))
        self._count += 1
        if not self._hold_back:
            self._release()
        if self._count == self._most:
            raise LimitReached

    def end(self, complete: bool, exhaustive: bool) -> None:
        """`exhaustive` is whether the query was one that, if complete, leaves nothing more to find."""
        self._release()
        if not self._count:
            print("=====UNSATISFIABLE=====" if complete else "=====UNKNOWN=====", flush=True)
        elif complete and exhaustive:
            print("=" * 10, flush=True)

    def statistics(self, stats: Mapping[str, Any], objective: int | None, bound: int | None) -> None:
        seconds = stats["seconds"]
        figures = {
            "nSolutions": self._count,
            "objective": objective,
            "objectiveBound": bound,  # MiniZinc's standard name
            "bound": bound,
            "backend": stats["backend"] and f'"{stats["backend"]}"',
            "solverCalls": stats["solver_calls"],
            "initTime": round(sum(seconds.values()) - seconds.get("solve", 0), 4),
            "solveTime": seconds.get("solve", 0),
        }
        for name, figure in figures.items():
            if figure is not None:
                print(f"%%%mzn-stat: {name}={figure}")
        print("%%%mzn-stat-end", flush=True)

    def _release(self) -> None:
        text, self._held = self._held, ""
        print(text, end="", flush=True)
