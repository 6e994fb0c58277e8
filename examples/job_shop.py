"""A flexible job shop. Each job's steps run in order, each on one of the machines that can do it."""

import json
from pathlib import Path

import numpy as np

import cspc

data = json.loads(Path(__file__).with_suffix(".json").read_text())
duration = np.array(data["duration"])  # by job, step and machine; 0 where the machine cannot do the step

model = cspc.ModelBuilder()
start = model.ndarray("start", duration.shape[:2], range(data["horizon"] + 1))
on = model.ndarray("on", duration.shape)
end = start + (duration * on).sum(axis=2)
model.add(on.sum(axis=2) == 1, ~on[duration == 0], end[:, :-1] <= start[:, 1:])
for machine in range(duration.shape[2]):
    model.add(cspc.no_overlap(start, duration[..., machine], present=on[..., machine]))
model.minimize(end.max())

answer = cspc.solve(model)
print(answer[start], answer[on].argmax(axis=2), answer.objective, sep="\n")
