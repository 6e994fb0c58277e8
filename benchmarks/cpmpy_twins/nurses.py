"""examples/nurses.py in CPMpy. Its argument is the data file."""

import json
import sys
from pathlib import Path

import cpmpy as cp
import numpy as np

data = json.loads(Path(sys.argv[1]).read_text())
reluctance = np.array(data["reluctance"])
need = [data["on_day"], data["on_night"]]
DAY, NIGHT, OFF = range(3)

model = cp.Model()
shift = cp.intvar(DAY, OFF, shape=reluctance.shape, name="shift")
model.add([cp.GlobalCardinalityCount(day, [DAY, NIGHT], need) for day in shift.T])
model.add((shift[:, :-1] == NIGHT).implies(shift[:, 1:] != DAY))
model.add((shift != OFF).sum(axis=1) <= data["most_shifts"])
model.minimize((reluctance * (shift != OFF)).sum())

model.solve()
print(np.array(["day", "night", "off"])[shift.value()], model.objective_value(), sep="\n")
