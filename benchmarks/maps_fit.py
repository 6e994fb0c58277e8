"""Fit the constants of `cspc identify` to real places, or check them by leaving each place out.

DATA holds a folder for each place, with buildings.geojson, streets.geojson and truth.csv. With --write, all
places are fitted and the constants saved. Without it, every constant is fitted afresh with one place left
out, for each place in turn, and that place is scored beside the shipped constants.
"""

import argparse
import json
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
    """Each stage is fitted to what the stages before it really put out."""

    def cases(scenarios: list[str], seed: int) -> list[tuple[Place, Case]]:
        """With little effort, each place has one of the scenarios, by turns."""
        return [
            (place, place.case(scenarios[(index + turn) % len(scenarios)], seed))
            for index, place in enumerate(places)
            for turn in range(len(scenarios) if effort >= 1 else 1)
        ]

    invented = invented_places()[:: 1 if effort >= 1 else 3]
    weights = fit_frontages(places, round(6000 * effort))
    walks = [walk(place, case, weights) for place, case in cases(["list", "half-list+10"], 0)]
    weights |= fit_steps(walks, round(12000 * effort))
    taught = [lessons(place, case, weights) for place, case in cases([*SCENARIOS, OVERHANG], 2)]
    renumbered = [place.with_horseshoes() for place in (*places[:: 1 if effort >= 1 else 3], *invented)]
    taught += [lessons(place, place.case("list+10", 2), weights) for place in renumbered]
    weights = tune_chains(taught, weights, round(2000 * effort**1.5))
    swept = cases([*SCENARIOS, "most-list", OVERHANG, "list+60"], 3)
    swept += [(town, town.case(name)) for town in invented for name in ("list", "most-list")]
    return weights | fit_review(
        [examine(place, case, weights) for place, case in swept], round(3000 * effort)
    )


def marks(place: Place, scenario: str, weights: Weights) -> np.ndarray:
    """The shares right, sure, and right when sure."""
    exam = examine(place, place.case(scenario, seed=4), weights)
    chances = review(exam.lattice, weights)[exam.asked]
    right, sure = exam.right[exam.asked, chances.argmax(axis=1)], chances.max(axis=1) >= _SURE
    return np.array([right.mean(), sure.mean(), right[sure].sum() / max(sure.sum(), 1)])


def leave_each_out(places: list[Place], effort: float, scenarios: list[str]) -> None:
    everywhere, table = shipped_weights(), {scenario: [] for scenario in scenarios}
    print(f"{'':32}{'left out':^24}{'shipped':^24}\n{'':32}" + f"{'right':>8}{'sure':>8}{'right':>8}" * 2)
    for place in places:
        elsewhere = fit([other for other in places if other is not place], effort)
        for scenario, rows in table.items():
            rows.append(
                np.concatenate([marks(place, scenario, weights) for weights in (elsewhere, everywhere)])
            )
            _print_row(scenario, place.name, rows[-1])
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
    parser.add_argument("--effort", type=float, help="1 with --write, and otherwise 0.15")
    parser.add_argument(
        "--addresses", type=int, help="slice larger places; 0, the default with --write, does not"
    )
    parser.add_argument("--scenario", action="append", choices=SCENARIOS)
    arguments = parser.parse_args()
    most = arguments.addresses if arguments.write or arguments.addresses is not None else 1000
    places = [read_place(folder, most) for folder in folders_in(arguments.data)]
    if arguments.write:
        write_text(arguments.write, print_weights(fit(places, arguments.effort or 1)))
    else:
        leave_each_out(places, arguments.effort or 0.15, arguments.scenario or list(SCENARIOS))


if __name__ == "__main__":
    main()
