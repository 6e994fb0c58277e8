"""Accuracy, calibration, time and memory of `cspc identify`, beside interpolation as geocoders do it.

DATA holds a folder for each place, with buildings.geojson, streets.geojson and truth.csv (street, number,
building). By default it is the example town. Only listed addresses that were not given away are scored.
"""

import argparse
import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from maps_fitting.cases import SCENARIOS, folders_in, layer_file

from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.input.problem import Problem, read_problem
from cspc.models.maps.layout.axis import find_axis

Address = tuple[str, str]
_BANDS = [0, 0.3, 0.5, 0.7, 0.9, 0.97, 1]


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_csv(path: Path, rows: list[tuple[str, ...]]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def interpolate(problem: Problem) -> dict[Address, str]:
    """Spread each side's numbers along the street between the known ones, and take the nearest building."""
    import shapely

    town, book = problem.town, problem.book
    centres, tree = (
        shapely.get_coordinates(shapely.centroid(town.footprints)),
        shapely.STRtree(town.footprints),
    )
    placed = np.zeros(len(book), dtype=int)
    for street in np.unique(book.street):
        axis = find_axis(town.streets[street])
        for odd in (0, 1):
            own = np.flatnonzero((book.street == street) & (book.first % 2 == odd))
            if not len(own):
                continue
            known = own[book.known[own] != UNKNOWN]
            along, offset, _ = axis.locate(centres[book.known[known]])
            ends = [0, axis.along[-1]][:: -1 if len(known) > 1 and along[0] > along[-1] else 1]
            numbers = [book.first[own[0]] - 1, *book.first[known], book.first[own[-1]] + 1]
            at = np.searchsorted(
                axis.along[:-1], np.interp(book.first[own], numbers, [ends[0], *along, ends[1]])
            )
            aside = np.median(offset) if len(known) else 15 * (2 * odd - 1)
            placed[own] = tree.nearest(
                shapely.points(axis.points[at] + aside * axis.tangents[at, ::-1] * (-1, 1))
            )
    home = dict(zip(problem.entries, placed))
    return {(row.street, row.number): town.ids[home[row.entry]] for row in problem.rows if row.entry}


def measure(folder: Path, scenario: str, seed: int, scratch: Path) -> tuple[np.ndarray, list[float]]:
    """For each address asked, whether it is right and its confidence; and the figures of the table."""
    truth: dict[Address, set[str]] = defaultdict(set)
    for row in read_csv(folder / "truth.csv"):
        truth[row["street"], row["number"]] |= {row["building"]} - {""}
    listed_share, known_share = SCENARIOS[scenario]
    listed = random.Random(seed).sample(sorted(truth), round(listed_share * len(truth)))
    on_map = [address for address in listed if truth[address]]
    known = random.Random(seed + 1).sample(on_map, round(known_share * len(truth)))
    asked = sorted(set(on_map) - set(known))
    files = {
        "buildings": layer_file(folder, "buildings"),
        "streets": layer_file(folder, "streets"),
        "addresses": write_csv(scratch / "list.csv", [("street", "number"), *listed]),
        "known": write_csv(
            scratch / "known.csv", [("street", "number", "building"), *((*a, min(truth[a])) for a in known)]
        ),
    }
    flags = [f"--{name}={path}" for name, path in (files | {"output": scratch / "out.csv"}).items()]
    start = time.monotonic()
    process = subprocess.Popen([sys.executable, "-m", "cspc", "identify", *flags], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.monotonic() - start
    if status:
        raise SystemExit(f"cspc identify failed on {folder}")
    found = {(row["street"], row["number"]): row for row in read_csv(scratch / "out.csv")}
    right, confidence = marks = np.array(
        [(found[a]["building"] in truth[a], float(found[a]["confidence"])) for a in asked]
    ).T
    guessed, sure = interpolate(read_problem(**files, columns={})), confidence >= 0.9
    shares = [
        np.mean([guessed.get(a) in truth[a] for a in asked]),
        right.mean(),
        sure.mean(),
        right[sure].sum() / max(sure.sum(), 1),
    ]
    return marks, [*shares, seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, nargs="*", default=[Path(__file__).parent.parent / "examples/town"]
    )
    parser.add_argument("--scenario", action="append", choices=SCENARIOS)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folders, marks = [folder for data in arguments.data for folder in folders_in(data)], []
    headings = ("geocoder", "right", "sure", "of those", "seconds", "CPU", "peak MB")
    print(" " * 32 + "".join(f"{heading:>10}" for heading in headings))
    for scenario in arguments.scenario or SCENARIOS:
        table = []
        for folder in folders:
            with tempfile.TemporaryDirectory() as scratch:
                marked, figures = measure(folder, scenario, arguments.seed, Path(scratch))
            marks.append(marked)
            table.append(figures)
            _print_row(scenario, folder.name, figures)
        _print_row(scenario, "mean", list(np.mean(table, axis=0)))
    right, confidence = np.hstack(marks)
    band = np.digitize(confidence, _BANDS[1:-1])
    print(f"\n{'confidence':14}{'answers':>10}{'claimed':>10}{'right':>10}")
    for index in np.unique(band):
        own = band == index
        span = f"{_BANDS[index]} to {_BANDS[index + 1]}"
        print(f"{span:14}{own.sum():10}{confidence[own].mean():10.1%}{right[own].mean():10.1%}")


def _print_row(scenario: str, name: str, figures: list[float]) -> None:
    cells = [f"{share:10.1%}" for share in figures[:4]] + [f"{amount:10.1f}" for amount in figures[4:]]
    print(f"{scenario:14}{name:18}{''.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
