"""How many public instances each back end gets right within a time limit, whole process.

The folder has an `answers.tsv` with the columns `file`, `status` (SAT, UNSAT or OPTIMUM), `objective` and
`count`. A file is right when its status and optimum are, and its count too where that is at most 10,000.
"""

import argparse
import csv
import json
from collections import Counter
from pathlib import Path

from timing import CSPC, measure, print_table

STATUSES = {"sat": "SAT", "unsat": "UNSAT", "optimal": "OPTIMUM"}


def judge(folder, row, backend, seconds):
    spent = 0.0
    expected = {"one": ("objective", row["objective"])}
    if row["count"] and int(row["count"]) <= 10_000:
        expected["count"] = ("count", row["count"])
    for query, (key, right) in expected.items():
        flags = ("--query", query, "--backend", backend, "--time-limit", seconds, "--json")
        usage = measure(*CSPC, "solve", folder / row["file"], *flags, fine=(0, 1, 2, 3))
        spent += usage.wall
        if '{"status"' not in usage.output:
            return "failed", spent
        answer = json.loads(usage.output[usage.output.index('{"status"') :])
        if not answer["complete"]:
            return "slow", spent
        if STATUSES[answer["status"]] != row["status"] or str(answer.get(key, "")) != right:
            return "wrong", spent
    return "right", spent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--backend", action="append")
    parser.add_argument("--only", default="", help="a part of the files' names")
    parser.add_argument("--seconds", type=float, default=20)
    args = parser.parse_args()
    with open(args.folder / "answers.tsv", encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if args.only in row["file"]]
    verdicts, table = ("right", "wrong", "slow", "failed"), []
    for backend in args.backend or ["auto", "sat", "native"]:
        tallies = {}
        for row in rows:
            verdict, spent = judge(args.folder, row, backend, args.seconds)
            tallies.setdefault(str(Path(row["file"]).parent), Counter()).update(
                {verdict: 1, "seconds": spent}
            )
            if verdict != "right":
                print(f"{backend}: {row['file']} {verdict}", flush=True)
        table += [
            [part, backend, *(tally[key] for key in (*verdicts, "seconds"))]
            for part, tally in tallies.items()
        ]
    print_table(f"At most {args.seconds:g} s a query", ["files", "back end", *verdicts, "seconds"], table)
    raise SystemExit(any(row[3] or row[5] for row in table))


if __name__ == "__main__":
    main()
