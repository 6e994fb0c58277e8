"""One comparison batch run locally, on one Dask worker, on two, and on two of which one is killed midway.

    python benchmarks/cluster.py CORPUS_FOLDER

It exits 1 unless every run that finished has the local run's answer.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))

from cspc.comparison.plan import problems_in
from harness.local_cluster import LoopbackCluster

Runs = dict[tuple[str, str], dict[str, Any]]


def batch(options: list[str], midway: Callable[[], None] | None = None, runs: int = 0) -> tuple[float, Runs]:
    """Its seconds and its runs. `midway` is called once a third of that many `runs` are in."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.jsonl")
        results.touch()
        start = time.monotonic()
        command = [sys.executable, "-m", "cspc", "compare", *options, "--results", str(results)]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as process:
            while midway and process.poll() is None and results.read_text().count("\n") < runs // 3:
                time.sleep(0.1)
            if midway:
                midway()
            _, errors = process.communicate()
        seconds = time.monotonic() - start
        if process.returncode:
            sys.exit(f"cspc compare ended with status {process.returncode}\n{errors}")
        lines = [json.loads(line) for line in results.read_text().splitlines()]
    found = {(run["file"], run["backend"]): run for run in lines}
    if len(found) != len(lines):
        sys.exit("a run was recorded twice")
    return seconds, found


def differences(local: Runs, other: Runs) -> tuple[int, int]:
    """How many runs finished both times, and how many are missing, broke down or have another answer."""
    both = [key for key, run in other.items() if run["complete"] and local[key]["complete"]]
    unequal = sum(
        any(local[key][part] != other[key][part] for part in ("status", "objective")) for key in both
    )
    crashes = [{key for key, run in runs.items() if run["outcome"] == "crashed"} for runs in (local, other)]
    return len(both), unequal + len(local.keys() ^ other.keys()) + len(crashes[0] ^ crashes[1])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--files", type=int, default=12, help="how many, taken at even steps; 0 for all")
    parser.add_argument("--time-limit", default="2", help="seconds for each run")
    arguments = parser.parse_args()
    files = problems_in(arguments.corpus)
    count = min(arguments.files or len(files), len(files))
    options = [str(files[at * len(files) // count]) for at in range(count)]
    options += ["--time-limit", arguments.time_limit]

    timed = {"local, two processes": batch([*options, "--workers", "2"])}
    local = timed["local, two processes"][1]
    with tempfile.TemporaryDirectory() as folder, closing(LoopbackCluster(Path(folder))) as cluster:
        options += ["--scheduler", cluster.address]
        for size, name in ((1, "Dask, one worker"), (2, "Dask, two workers")):
            cluster.grow_to(size)
            timed[name] = batch(options)
        timed["Dask, one of two killed"] = batch(options, cluster.kill_a_worker, len(local))

    print(f"{'where':<26}{'seconds':>8}{'runs':>6}{'finished in both':>18}{'differences':>13}")
    for name, (seconds, runs) in timed.items():
        finished, different = differences(local, runs)
        print(f"{name:<26}{seconds:>8.1f}{len(runs):>6}{finished:>18}{different:>13}")
    speed_up = timed["Dask, one worker"][0] / timed["Dask, two workers"][0]
    print(f"speed-up of two workers over one: {speed_up:.2f}")
    return int(any(differences(local, runs)[1] for _, runs in timed.values()))


if __name__ == "__main__":
    sys.exit(main())
