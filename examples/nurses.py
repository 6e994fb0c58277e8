"""A week's roster: each day staffed, no day shift after a night, and work when the nurses mind least."""

import json
from pathlib import Path

import numpy as np

import cspc

data = json.loads(Path(__file__).with_suffix(".json").read_text())
reluctance = np.array(data["reluctance"])  # of each nurse to work on each day
need = [data["on_day"], data["on_night"]]

model = cspc.ModelBuilder()
shift = model.ndarray("shift", reluctance.shape, ["day", "night", "off"])
model.add(cspc.cardinality(day, ["day", "night"], need, need) for day in shift.T)
model.add(cspc.implies(shift[:, :-1] == "night", shift[:, 1:] != "day"))
model.add((shift != "off").sum(axis=1) <= data["most_shifts"])
model.minimize((reluctance * (shift != "off")).sum())

answer = cspc.solve(model)
print(answer[shift], answer.objective, sep="\n")
