"""The `.csp` examples reach what their Python twins do, on the same data."""

import json
from pathlib import Path

import pytest

import cspc

EXAMPLES = Path(__file__).parents[2] / "examples"


def model(name):
    return cspc.read(EXAMPLES / f"{name}.csp", data=EXAMPLES / f"{name}.json")


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("nurses", 55), ("job_shop", 20), ("tour", 193), ("warehouses", 256), ("timetabling", 8)],
)
def test_the_optimum(name, optimum):
    answer = cspc.solve(model(name), workers=1)
    assert (answer.status, answer.objective) == ("optimal", optimum)


def test_sudoku():
    solution = cspc.solve(model("sudoku"), workers=1).solution
    clues = json.loads((EXAMPLES / "sudoku.json").read_text())["clues"]
    cells = [(i, j, solution[f"grid[{i}][{j}]"]) for i in range(9) for j in range(9)]
    assert all(clues[i][j] in (0, digit) for i, j, digit in cells)
    for group in (lambda i, j: i, lambda i, j: j, lambda i, j: (i // 3, j // 3)):
        assert len({(group(i, j), digit) for i, j, digit in cells}) == 81
