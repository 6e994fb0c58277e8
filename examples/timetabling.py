"""A period and a large enough room for each course, so that the fewest students have two at once."""

import json
from pathlib import Path

import numpy as np

import cspc

data = json.loads(Path(__file__).with_suffix(".json").read_text())
teacher, shared = np.array(data["teacher"]), np.array(data["shared"])  # students that two courses share
seats = cspc.ndarray(data["seats"])

model = cspc.ModelBuilder()
period = model.ndarray("period", len(teacher), range(data["periods"]))
room = model.ndarray("room", len(teacher), range(len(seats)))
model.add(seats[room] >= data["students"], cspc.alldifferent(period * len(seats) + room))
model.add(cspc.alldifferent(period[teacher == each]) for each in set(teacher))
model.minimize((shared * (period[:, None] == period))[np.triu(shared) > 0].sum())

answer = cspc.solve(model)
print(answer[period], answer[room], answer.objective, sep="\n")
