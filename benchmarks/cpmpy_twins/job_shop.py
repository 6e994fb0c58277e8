"""examples/job_shop.py in CPMpy. Its argument is the data file."""

import json
import sys
from pathlib import Path

import cpmpy as cp
import numpy as np

data = json.loads(Path(sys.argv[1]).read_text())
duration = np.array(data["duration"])

model = cp.Model()
start = cp.intvar(0, data["horizon"], shape=duration.shape[:2], name="start")
on = cp.boolvar(shape=duration.shape, name="on")
end = start + (duration * on).sum(axis=2)
model.add([on.sum(axis=2) == 1, ~on[duration == 0], end[:, :-1] <= start[:, 1:]])
for m in range(duration.shape[2]):
    model.add(cp.NoOverlapOptional(start.ravel(), duration[..., m].ravel(), is_present=on[..., m].ravel()))
model.minimize(end.max())

model.solve()
print(start.value(), on.value().argmax(axis=2), model.objective_value(), sep="\n")
