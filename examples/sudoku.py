"""Sudoku. In the clues, 0 is an empty cell."""

import json
from pathlib import Path

import numpy as np

import cspc

data = json.loads(Path(__file__).with_suffix(".json").read_text())
clues = np.array(data["clues"])

model = cspc.ModelBuilder()
grid = model.ndarray("grid", (9, 9), range(1, 10))
boxes = [grid[i : i + 3, j : j + 3] for i in (0, 3, 6) for j in (0, 3, 6)]
model.add(cspc.alldifferent(group) for group in [*grid, *grid.T, *boxes])
model.add(grid[clues > 0] == clues[clues > 0])

answer = cspc.solve(model)
print(answer[grid])
