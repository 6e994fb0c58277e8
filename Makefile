PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-tools

demo: .venv/installed
	$(BIN)/cspc solve examples/village.bid.json --query domains
	mkdir -p demo
	$(BIN)/cspc identify --buildings examples/town/buildings.geojson --streets examples/town/streets.geojson \
		--addresses examples/town/addresses.csv --known examples/town/known.csv -o demo/town.csv --html demo/town.html

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto -rs

# The newest MiniZinc that we test with, as WebAssembly. It needs Node.js 18 or later.
test-tools: .venv/installed
	npm install --prefix .venv/npm --no-save --no-package-lock --no-audit --no-fund minizinc@4.5.1

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cspc needs Python 3.11 or later; set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/python -m compileall -q compiler backends models cspc  # as a plain install does, for a quick start
	touch $@
