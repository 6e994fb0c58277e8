"""The Python examples run, and their answers keep rules that are stated again here, in plain numpy."""

import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")


def solved(name, *arrays):
    """The data, the objective, and the values of these arrays."""
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples" / f"{name}.py"))
    answer = names["answer"]
    assert answer.complete
    data = {key: np.array(value) for key, value in names["data"].items()}
    return data, answer.objective, *(answer[names[array]] for array in arrays)


def test_nurses():
    data, cost, shift = solved("nurses", "shift")
    assert all((shift == "day").sum(0) == data["on_day"]) and all(
        (shift == "night").sum(0) == data["on_night"]
    )
    assert not any("night day" in " ".join(week) for week in shift)
    assert (shift != "off").sum(1).max() <= data["most_shifts"]
    assert data["reluctance"][shift != "off"].sum() == cost == 55


def test_job_shop():
    data, makespan, start, on = solved("job_shop", "start", "on")
    end = start + data["duration"][on == 1].reshape(start.shape)
    assert (end > start).all() and (end[:, :-1] <= start[:, 1:]).all()
    for (a, a_end, m), (b, b_end, n) in combinations(zip(start.flat, end.flat, on.argmax(2).flat), 2):
        assert m != n or a_end <= b or b_end <= a
    assert end.max() == makespan == 20


def test_tour():
    data, length, successor = solved("tour", "successor")
    route = [0]
    for _ in successor:
        route.append(successor[route[-1]])
    assert sorted(route[1:]) == list(range(len(successor)))
    assert data["distance"][route[:-1], route[1:]].sum() == length == 193


def test_sudoku():
    data, _, grid = solved("sudoku", "grid")
    for groups in (grid, grid.T, grid.reshape(3, 3, 3, 3).swapaxes(1, 2).reshape(9, 9)):
        assert (np.sort(groups) == np.arange(1, 10)).all()
    assert ((grid == data["clues"]) | (data["clues"] == 0)).all()


def test_warehouses():
    data, cost, supplier = solved("warehouses", "supplier")
    served = np.bincount(supplier, minlength=len(data["rent"]))
    assert all(served <= data["capacity"])
    assert data["rent"][served > 0].sum() + np.choose(supplier, data["supply"].T).sum() == cost == 256


def test_timetabling():
    data, clashes, period, room = solved("timetabling", "period", "room")
    assert all(data["seats"][room] >= data["students"])
    assert len(set(zip(period, room))) == len(set(zip(period, data["teacher"]))) == len(period)
    assert np.triu(data["shared"])[period[:, None] == period].sum() == clashes == 8
