"""cspc against ACE, Choco and CPMpy on XCSP3 competition problems, with a cactus plot.

    python benchmarks/race.py FOLDER --log race.jsonl [--solver NAME]... [--seconds 20] [--plot FILE.svg]

The folder holds `.xml.lzma` files. Runs go one at a time, each with the whole machine, and the time covers
the whole process. A run that the log already has is not repeated. The peers come with the `benchmarks` extra,
and ACE and Choco need Java. It exits 1 if one solver's solution refutes another's proof.
"""

import argparse
import json
import lzma
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from entrants import ENTRANTS, NAMES, run
from timing import print_table

PROOFS = ("solved", "unsat", "optimal")


def results(folder, solvers, seconds, log):
    """For each problem: its name, 1 to minimise or -1 to maximise, and each solver's run."""
    lines = log.read_text().splitlines() if log.exists() else []
    logged = {(each["problem"], each["solver"]): each for each in map(json.loads, lines)}
    for packed in sorted(folder.glob("*.xml.lzma")):
        problem, text = packed.name.removesuffix(".xml.lzma"), lzma.decompress(packed.read_bytes())
        for solver in (each for each in solvers if (problem, each) not in logged):
            with TemporaryDirectory() as scratch:
                Path(scratch, "problem.xml").write_bytes(text)
                outcome = run(solver, Path(scratch, "problem.xml"), seconds, b"<objectives" in text)
            logged[problem, solver] = {"problem": problem, "solver": solver, **outcome}
            with log.open("a") as file:
                file.write(json.dumps(logged[problem, solver]) + "\n")
        yield problem, -1 if b"<maximize" in text else 1, {each: logged[problem, each] for each in solvers}


def is_refuted(own, runs, sign):
    if own["status"] == "unsat":
        return any(other["status"] in ("solved", "feasible", "optimal") for other in runs.values())
    return own["status"] == "optimal" and own["objective"] != best(runs, sign)


def best(runs, sign):
    reached = [each["objective"] for each in runs.values() if each["objective"] is not None]
    return min(reached, key=lambda objective: sign * objective, default=None)


def points(own, runs, sign):
    """As in the competition: one for a proof or the best objective, but half if another proved that best."""
    if own["status"] in PROOFS:
        return not is_refuted(own, runs, sign)
    if own["objective"] is None or own["objective"] != best(runs, sign):
        return 0
    return 0.5 if any(other["status"] == "optimal" for other in runs.values()) else 1


def shown(own):
    if own["status"] in PROOFS:
        return f"{own['seconds']:.1f} s"
    return "-" if own["objective"] is None else own["objective"]


def plot(times, seconds, path):
    from matplotlib import pyplot

    pyplot.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "cspc"}
    figure, axes = pyplot.subplots(figsize=(6.4, 3.6), layout="constrained")
    for (solver, own), marker in zip(times.items(), "os^v"):
        axes.plot(range(1, len(own) + 1), sorted(own), marker=marker, markersize=4, label=NAMES[solver])
    axes.set(xlabel="problems settled", ylabel="seconds, whole process", ylim=(0, seconds), xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--solver", action="append", choices=ENTRANTS)
    parser.add_argument("--seconds", type=int, default=20)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    solvers = options.solver or list(ENTRANTS)
    rows, score, refuted, times = [], Counter(), [], {solver: [] for solver in solvers}
    for problem, sign, runs in results(options.folder, solvers, options.seconds, options.log):
        rows.append([problem, *map(shown, runs.values())])
        for solver, own in runs.items():
            score[solver] += points(own, runs, sign)
            if is_refuted(own, runs, sign):
                refuted.append(f"{NAMES[solver]} on {problem}")
            elif own["status"] in PROOFS:
                times[solver].append(own["seconds"])
    rows.append(["settled", *(len(times[solver]) for solver in solvers)])
    rows.append(["points", *(f"{score[solver]:g}" for solver in solvers)])
    print_table("Seconds to a proof, or else the best objective", ["problem", *map(NAMES.get, solvers)], rows)
    if options.plot:
        plot(times, options.seconds, options.plot)
    sys.exit(f"refuted: {', '.join(refuted)}" if refuted else 0)


if __name__ == "__main__":
    main()
