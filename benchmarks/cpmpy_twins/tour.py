"""examples/tour.py in CPMpy. Its argument is the data file."""

import json
import sys
from pathlib import Path

import cpmpy as cp

data = json.loads(Path(sys.argv[1]).read_text())
distance = cp.cpm_array(data["distance"])
n = len(distance)

model = cp.Model()
successor = cp.intvar(0, n - 1, shape=n, name="successor")
model.add(cp.Circuit(successor))
model.minimize(cp.sum(distance[city, successor[city]] for city in range(n)))

model.solve()
print(successor.value(), model.objective_value(), sep="\n")
