"""examples/warehouses.py in CPMpy. Its argument is the data file."""

import json
import sys
from pathlib import Path

import cpmpy as cp

data = json.loads(Path(sys.argv[1]).read_text())
supply = cp.cpm_array(data["supply"])
stores, sites = supply.shape

model = cp.Model()
rented = cp.boolvar(shape=sites, name="rented")
supplier = cp.intvar(0, sites - 1, shape=stores, name="supplier")
model.add([cp.Count(supplier, site) <= rented[site] * data["capacity"][site] for site in range(sites)])
model.minimize(cp.sum(rented * data["rent"]) + cp.sum(supply[s, supplier[s]] for s in range(stores)))

model.solve()
print(supplier.value(), model.objective_value(), sep="\n")
