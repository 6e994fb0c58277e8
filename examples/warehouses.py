"""Which warehouses to rent, and which supplies each store, at the least cost."""

import json
from pathlib import Path

import cspc

data = json.loads(Path(__file__).with_suffix(".json").read_text())
supply = cspc.ndarray(data["supply"])  # what it costs to supply each store from each warehouse
stores, sites = supply.shape

model = cspc.ModelBuilder()
rented = model.ndarray("rented", sites)
supplier = model.ndarray("supplier", stores, range(sites))
model.add((supplier[:, None] == range(sites)).sum(axis=0) <= rented * data["capacity"])
model.minimize(rented @ data["rent"] + supply[range(stores), supplier].sum())

answer = cspc.solve(model)
print(answer[supplier], answer.objective, sep="\n")
