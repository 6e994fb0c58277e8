"""examples/timetabling.py in CPMpy. Its argument is the data file."""

import json
import sys
from pathlib import Path

import cpmpy as cp
import numpy as np

data = json.loads(Path(sys.argv[1]).read_text())
teacher, shared = np.array(data["teacher"]), np.array(data["shared"])
seats = cp.cpm_array(data["seats"])

model = cp.Model()
period = cp.intvar(0, data["periods"] - 1, shape=len(teacher), name="period")
room = cp.intvar(0, len(seats) - 1, shape=len(teacher), name="room")
model.add([seats[r] >= n for r, n in zip(room, data["students"])])
model.add(cp.AllDifferent(period * len(seats) + room))
model.add([cp.AllDifferent(period[teacher == each]) for each in set(teacher)])
model.minimize(cp.sum(shared[i, j] * (period[i] == period[j]) for i, j in np.argwhere(np.triu(shared))))

model.solve()
print(period.value(), room.value(), model.objective_value(), sep="\n")
