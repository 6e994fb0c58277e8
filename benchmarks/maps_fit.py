"""Fit the constants of `cspc identify` to real places, or check them by leaving each place out.

DATA holds a folder for each place, with buildings.geojson, streets.geojson and truth.csv. With --write, all
places are fitted and the constants saved. Without it, every constant is fitted afresh with one place left
out, for each place in turn, and that place is scored beside the shipped constants.
"""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from maps_fitting.cases import OVERHANG, SCENARIOS, Case, Place, folders_in, invented_places, read_place
from maps_fitting.chains import lessons, tune_chains
from maps_fitting.frontages import fit_frontages
from maps_fitting.review import examine, fit_review
from maps_fitting.steps import fit_steps, walk

from cspc.compiler.formats.output import write_text
from cspc.models.maps.scoring.network import Weights, shipped_weights
from cspc.models.maps.scoring.review import review

_SURE = 0.9


def fit(places: list[Place], effort: float) -> Weights:
    """Each stage is fitted to what the stages before it really put out.

    A fit of less than full effort keeps to the plain scenarios, one for each place by turns. It has too few
    steps to settle once overhangs, renumbered streets and invented towns pull it about.
    """
    full = effort >= 1

    def cases(scenarios: list[str], seed: int) -> list[tuple[Place, Case]]:
        return [
            (place, place.case(scenarios[(index + turn) % len(scenarios)], seed))
            for index, place in enumerate(places)
            for turn in range(len(scenarios) if full else 1)
        ]

    weights = fit_frontages(places, round(6000 * effort))
    walks = [walk(p, p.case(name), weights) for p in places for name in ("list", "half-list+10")]
    weights |= fit_steps(walks, round(12000 * effort))
    taught, swept = cases(list(SCENARIOS), 2), cases(list(SCENARIOS), 3)
    if full:
        renumbered = [place.with_horseshoes() for place in (*places, *invented_places())]
        taught += cases([OVERHANG], 2) + [(place, place.case("list+10", 2)) for place in renumbered]
        swept += cases(["most-list", OVERHANG, "list+60"], 3)
        swept += [(town, town.case(name)) for town in invented_places() for name in ("list", "most-list")]
    course = [lessons(place, case, weights) for place, case in taught]
    weights = tune_chains(course, weights, round(2500 * effort**2), rate=3e-3 * effort**0.5)
    return weights | fit_review([examine(place, case, weights) for place, case in swept])


def marks(place: Place, scenario: str, weights: Weights) -> np.ndarray:
    """The shares right, sure, and right when sure."""
    exam = examine(place, place.case(scenario, seed=4), weights)
    chances = review(exam.lattice, weights)[exam.asked]
    right, sure = exam.right[exam.asked, chances.argmax(axis=1)], chances.max(axis=1) >= _SURE
    return np.array([right.mean(), sure.mean(), right[sure].sum() / max(sure.sum(), 1)])


def fold(
    folders: list[Path], most: int, effort: float, scenarios: list[str], left_out: Path
) -> list[np.ndarray]:
    """For each scenario: the marks of one place under constants fitted without it, then the shipped ones."""
    elsewhere = fit([read_place(folder, most) for folder in folders if folder != left_out], effort)
    place = read_place(left_out, most)
    return [
        np.concatenate([marks(place, scenario, weights) for weights in (elsewhere, shipped_weights())])
        for scenario in scenarios
    ]


def leave_each_out(folders: list[Path], most: int, effort: float, scenarios: list[str]) -> None:
    table = {scenario: [] for scenario in scenarios}
    print(f"{'':32}{'left out':^24}{'shipped':^24}\n{'':32}" + f"{'right':>8}{'sure':>8}{'right':>8}" * 2)
    with ProcessPoolExecutor() as pool:
        for folder, rows in zip(folders, pool.map(partial(fold, folders, most, effort, scenarios), folders)):
            for scenario, row in zip(scenarios, rows):
                table[scenario].append(row)
                _print_row(scenario, folder.name, row)
    for scenario, rows in table.items():
        _print_row(scenario, "mean", np.mean(rows, axis=0))


def _print_row(scenario: str, name: str, shares: np.ndarray) -> None:
    print(f"{scenario:14}{name:18}" + "".join(f"{share:8.1%}" for share in shares), flush=True)


def print_weights(weights: Weights) -> str:
    rounded = np.vectorize(lambda value: float(f"{value:.4g}"))
    lines = [
        f'"{name}":' + json.dumps([rounded(array).tolist() for array in arrays], separators=(",", ":"))
        for name, arrays in weights.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--write", type=Path, help="usually models/maps/scoring/weights.json")
    parser.add_argument("--effort", type=float, help="1 with --write, and otherwise 0.3")
    parser.add_argument(
        "--addresses", type=int, help="slice larger places; 0, the default with --write, does not"
    )
    parser.add_argument("--scenario", action="append", choices=SCENARIOS)
    arguments = parser.parse_args()
    most = arguments.addresses if arguments.write or arguments.addresses is not None else 4000
    folders = list(folders_in(arguments.data))
    if arguments.write:
        places = [read_place(folder, most) for folder in folders]
        write_text(arguments.write, print_weights(fit(places, arguments.effort or 1)))
    else:
        leave_each_out(folders, most, arguments.effort or 0.3, arguments.scenario or list(SCENARIOS))


if __name__ == "__main__":
    main()
