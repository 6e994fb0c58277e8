"""The query `domains` on every satisfiable XCSP3 file of a corpus, beside another build of cspc.

The folder has an `answers.tsv` with the columns `file` and `status`. It exits 1 if two complete answers
differ, or if a partial one holds a value that a complete one lacks.
"""

import argparse
import csv
import json
import shlex
from pathlib import Path

from timing import CSPC, measure, print_table

from cspc import Domain


def attempt(command, file, seconds):
    usage = measure(
        *command, "solve", file, "--query", "domains", "--time-limit", seconds, "--json", fine=(0, 2, 3)
    )
    start = usage.output.find('{"status"')
    answer = json.loads(usage.output[start:]) if start >= 0 else {"complete": False}
    return {"complete": answer["complete"], "domains": answer.get("domains", {}), "seconds": usage.wall}


def values(listed):
    return Domain.of_runs(map(tuple, listed)) if listed and isinstance(listed[0], list) else set(listed)


def exceeds(one, other):
    theirs = other["domains"]
    return other["complete"] and not all(
        values(own) <= values(theirs[var]) for var, own in one["domains"].items()
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--other", required=True, help="the command of the other build")
    parser.add_argument("--only", default="", help="a part of the files' names")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument(
        "--keep", type=Path, help="a JSON file that keeps the other build's runs for next time"
    )
    args = parser.parse_args()
    with open(args.folder / "answers.tsv", encoding="utf-8", newline="") as file:
        names = [row["file"] for row in csv.DictReader(file, delimiter="\t") if row["status"] != "UNSAT"]
    kept = json.loads(args.keep.read_text()) if args.keep and args.keep.exists() else {}
    pairs = {}
    for name in (name for name in names if ".xml" in name and args.only in name):
        if name not in kept:
            kept[name] = attempt(shlex.split(args.other), args.folder / name, args.seconds)
            if args.keep:
                args.keep.write_text(json.dumps(kept))
        pairs[Path(name).name] = kept[name], attempt(CSPC, args.folder / name, args.seconds)
    rows = [
        [name, *(run["seconds"] if run["complete"] else "-" for run in pair)] for name, pair in pairs.items()
    ]
    rows.append(["finished", *(sum(run["complete"] for run in runs) for runs in zip(*pairs.values()))])
    rows.append(["seconds in all", *(sum(run["seconds"] for run in runs) for runs in zip(*pairs.values()))])
    print_table(f"domains, at most {args.seconds:g} s", ["file", "other", "this"], rows)
    wrong = [name for name, pair in pairs.items() if exceeds(*pair) or exceeds(*reversed(pair))]
    raise SystemExit(f"the answers conflict on {', '.join(wrong)}" if wrong else 0)


if __name__ == "__main__":
    main()
