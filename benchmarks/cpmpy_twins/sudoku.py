"""examples/sudoku.py in CPMpy. Its argument is the data file."""

import json
import sys
from pathlib import Path

import cpmpy as cp
import numpy as np

data = json.loads(Path(sys.argv[1]).read_text())
clues = np.array(data["clues"])

model = cp.Model()
grid = cp.intvar(1, 9, shape=(9, 9), name="grid")
boxes = [grid[i : i + 3, j : j + 3] for i in (0, 3, 6) for j in (0, 3, 6)]
model.add([cp.AllDifferent(group) for group in [*grid, *grid.T, *boxes]])
model.add(grid[clues > 0] == clues[clues > 0])

model.solve()
print(grid.value())
