"""Freuder and Sabin's experiments: forward checking alone, and with abstraction and reformulation.

    python benchmarks/interchangeability.py [--only queens|sweep] [--plot sweep.png]

The first table is their Table 2, on queens that may stand on any square. The sweep is their Figures 1 and 2,
reduced to fewer variables and points. It exits 1 if the two methods disagree, or if abstraction needs 3,000
checks or more for 12 queens.
"""

import argparse
import sys
import time
from itertools import product
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import cspc
from cspc.models.classic import multi_constraint, multi_domain, queens

FC_DMD = "native{inference=fc,order=fewest}"
PAPER = {  # checks without and with abstraction
    3: (299, 138),
    4: (231, 58),
    5: (262, 74),
    6: (19_669, 300),
    7: (1_053, 204),
    8: (351_221, 945),
    9: (96_320, 602),
    10: (1_757_641, 899),
    11: (435_492, 1_427),
    12: (30_038_489, 2_947),
}
DENSITIES, TIGHTNESSES = (0.1, 0.3, 0.5, 0.7, 0.9), (0.1, 0.3, 0.5, 0.7)
SETS = [("MC", 3), ("MC", 4), ("MC", 5), ("MD", 4), ("MD", 5)]


class Work(NamedTuple):
    status: str
    checks: int
    backtracks: int
    nodes: int
    seconds: float

    def __str__(self) -> str:
        checks = f"{'>' * (self.status == 'unknown')}{self.checks:,}"
        return f"{checks:>13}{self.backtracks:>12,}{self.nodes:>11,}{self.seconds:>8.2f}"


def both_ways(model: cspc.Model, seconds: float, abstraction: str = "abstraction") -> list[Work]:
    works = []
    for passes in ("none", abstraction):
        start = time.process_time()
        answer = cspc.solve(model, backend=FC_DMD, passes=passes, time_limit=seconds)
        counts = [answer.stats.get(key, 0) for key in ("checks", "backtracks", "nodes")]
        works.append(Work(answer.status, *counts, time.process_time() - start))
    if {work.status for work in works} == {"sat", "unsat"}:
        sys.exit("the two methods disagree")
    return works


def table_2(seconds: float) -> bool:
    columns = f"{'checks':>13}{'backtracks':>12}{'nodes':>11}{'CPU s':>8}{'the paper':>12}"
    print(f"{'':3}{'forward checking':>56}{'with abstraction':>56}\n{'n':>3}{columns}{columns}")
    for n, published in PAPER.items():
        works = both_ways(queens(n, "squares"), seconds)
        print(
            f"{n:>3}" + "".join(f"{work}{checks:>12,}" for work, checks in zip(works, published)), flush=True
        )
    return works[1].status == "sat" and works[1].checks < 3000


def sweep(variables: int, instances: int, seconds: float, plot: Path) -> None:
    print(f"\n{variables} variables; CPU seconds in all, with each run stopped at {seconds} s")
    print(
        f"{'set':<16}{'plain':>8}{'abstracted':>12}{'the quicker':>13}{'abstraction wins':>18}{'stopped':>9}"
    )
    grids = {}
    for kind, classes in SETS:
        points = {}
        for density, tightness in product(DENSITIES, TIGHTNESSES):
            generate, values = (multi_constraint, 30) if kind == "MC" else (multi_domain, (5, 6))
            models = [generate(variables, values, classes, density, tightness, s) for s in range(instances)]
            points[density, tightness] = [
                both_ways(m, seconds, "abstraction{dimension=part0}") for m in models
            ]
        runs = [pair for pairs in points.values() for pair in pairs]
        times = [(plain.seconds, abstracted.seconds) for plain, abstracted in runs]
        plain, abstracted = map(sum, zip(*times))
        wins, stopped = (
            sum(a < p for p, a in times),
            sum(w.status == "unknown" for pair in runs for w in pair),
        )
        name = f"{kind}, {classes} classes"
        totals = f"{plain:>8.1f}{abstracted:>12.1f}{sum(map(min, times)):>13.1f}"
        print(f"{name:<16}{totals}{f'{wins} of {len(runs)}':>18}{stopped:>9}", flush=True)
        grids[name] = points
    draw(grids, plot)
    print(f"the plot is in {plot}")


def draw(grids: dict[str, dict[tuple[float, float], list[list[Work]]]], path: Path) -> None:
    from matplotlib.colors import CenteredNorm, Normalize
    from matplotlib.figure import Figure

    views = [
        ("plain minus abstracted, s\n(blue: abstraction wins)", lambda p, a: p - a, "RdBu"),
        ("the quicker of the two, s", min, "Greys"),
    ]
    figure = Figure(figsize=(3 * len(grids) + 1, 5.6), layout="constrained")
    for row, (title, measure, colours) in zip(figure.subplots(2, len(grids), sharey=True), views):
        cells = [
            [
                [mean(measure(p.seconds, a.seconds) for p, a in points[d, t]) for d in DENSITIES]
                for t in TIGHTNESSES
            ]
            for points in grids.values()
        ]
        most = max(abs(cell) for grid in cells for line in grid for cell in line)
        scale = Normalize(0, most) if measure is min else CenteredNorm(0, most)
        for axes, name, grid in zip(row, grids, cells):
            image = axes.imshow(grid, cmap=colours, norm=scale, origin="lower")
            axes.set(title=name, xlabel="density")
            axes.set_xticks(range(len(DENSITIES)), DENSITIES)
            axes.set_yticks(range(len(TIGHTNESSES)), TIGHTNESSES)
        row[0].set_ylabel("tightness")
        figure.colorbar(image, ax=row, label=title, shrink=0.8)
    figure.savefig(path, dpi=110)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", choices=["queens", "sweep"])
    parser.add_argument("--plot", type=Path, default=Path("sweep.png"))
    parser.add_argument("--queens-seconds", type=float, default=120, help="the limit on each run")
    parser.add_argument("--sweep-seconds", type=float, default=1, help="the limit on each run")
    parser.add_argument("--variables", type=int, default=10, help="the paper has 20")
    parser.add_argument("--instances", type=int, default=1, help="at each point; the paper has 5")
    options = parser.parse_args()
    met = options.only == "sweep" or table_2(options.queens_seconds)
    if options.only != "queens":
        sweep(options.variables, options.instances, options.sweep_seconds, options.plot)
    return not met


if __name__ == "__main__":
    sys.exit(main())
