"""The shortest tour that visits every city once."""

import json
from pathlib import Path

import cspc

data = json.loads(Path(__file__).with_suffix(".json").read_text())
distance = cspc.ndarray(data["distance"])
cities = range(len(distance))

model = cspc.ModelBuilder()
successor = model.ndarray("successor", len(cities), cities)
model.add(cspc.circuit(successor))
model.minimize(distance[cities, successor].sum())

answer = cspc.solve(model)
print(answer[successor], answer.objective, sep="\n")
