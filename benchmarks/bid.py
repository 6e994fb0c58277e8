"""Exact building identification, whole process: time, memory and exactness.

It runs on generated cities, which must keep their true addresses. Given a folder, it runs on each
`*.bid.json` below it instead, and compares with the `*.answer.json.gz` beside it.
"""

import argparse
import gzip
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import CSPC, measure, print_table

from cspc import Domain
from cspc.models.bid.generator import TownPlan
from cspc.models.bid.town_file import print_town

CITIES = {
    "5,000, streets of 15 blocks, complete": TownPlan(5_000, street_blocks=15),
    "5,000, streets of 15 blocks, 70%, grid": TownPlan(5_000, street_blocks=15, listed=0.7, grid=100),
    "100,000, complete": TownPlan(100_000),
    "100,000, 60%, grid": TownPlan(100_000, listed=0.6, grid=100),
}


def solve(path, backend):
    usage = measure(*CSPC, "solve", path, "--query", "domains", "--json", "--backend", backend)
    answer = json.loads(usage.output[usage.output.index('{"status"') :])
    stats = answer["stats"]
    return answer, [usage.wall, round(usage.megabytes), stats.get("repairs", 0), stats["solver_calls"]]


def meaning(answer):
    addresses = {
        (building, street): Domain.union(Domain.range(*run) for run in runs)
        for building, streets in answer.get("domains", {}).items()
        for street, runs in streets.items()
    }
    return answer["status"], addresses, answer.get("may_have_none", [])


def stored(folder, backends):
    for path in sorted(folder.rglob("*.bid.json")):
        right = json.loads(
            gzip.decompress(Path(str(path).replace(".bid.json", ".answer.json.gz")).read_bytes())
        )
        for backend in backends:
            answer, figures = solve(path, backend)
            verdict = "exact" if meaning(answer) == meaning(right) else "WRONG"
            yield [path.relative_to(folder), backend, *figures, verdict]


def generated(largest, backends):
    for name, plan in CITIES.items():
        if plan.buildings > largest:
            continue
        town, truth = plan.generate()
        with TemporaryDirectory() as scratch:
            path = Path(scratch, "city.bid.json")
            path.write_text(print_town(town), encoding="utf-8")
            for backend in backends:
                answer, figures = solve(path, backend)
                possible = meaning(answer)[1]
                kept = all(number in possible.get((b, street), ()) for b, (street, number) in truth.items())
                yield [name, backend, *figures, "truth kept" if kept else "WRONG"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--backend", action="append")
    parser.add_argument(
        "--largest", type=int, default=5_000, help="buildings in a generated city; up to 100000"
    )
    args = parser.parse_args()
    backends = args.backend or ["auto"]
    rows = list(stored(args.folder, backends) if args.folder else generated(args.largest, backends))
    heads = ["town", "back end", "seconds", "MB", "repairs", "solver calls", "answer"]
    print_table("Every possible address", heads, rows)
    raise SystemExit(any(row[-1] == "WRONG" for row in rows))


if __name__ == "__main__":
    main()
