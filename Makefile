# Each target sets up .venv as it needs to. PYTHON names the interpreter to build it with: 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint lowest reports paper budgets setpoints controller bench soundness mutation

demo: .venv/installed
	mkdir -p build
	$(BIN)/verifier check examples/cessna.toml --certificate build/proof.json --report build/report.html

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests, with every library at the lowest version that pyproject.toml allows. Those need Python 3.11 or 3.12.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	$(PYTHON) tools/lowest.py > build/lowest/pins.txt
	build/lowest/bin/pip install -q -r build/lowest/pins.txt -e ".[test]"
	build/lowest/bin/pytest -q -n auto --maxprocesses 4 --dist worksteal

reports: .venv/installed
	$(BIN)/python reports/rebuild.py

paper: .venv/installed
	$(BIN)/python tools/paper.py

budgets: .venv/installed
	$(BIN)/python tools/budgets.py

setpoints: .venv/installed
	$(BIN)/python tools/setpoints.py

controller: .venv/installed
	$(BIN)/python tools/controller.py

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

soundness: .venv/installed
	$(BIN)/python -m tools.soundness --guarded --designs 2000 --jobs 2
	$(BIN)/python -m tools.soundness --guarded --margins --seed 1 --designs 300 --jobs 2
	$(BIN)/python -m tools.soundness --designs 1000 --jobs 2

mutation: .venv/installed-dev
	$(BIN)/python -m tools.mutation

$(BIN)/python:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'Python 3.11 or later is needed: try make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ .venv/installed
