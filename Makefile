PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

# make demo ARGS="sales.csv COLUMN --lead-time 3" takes the demand from a history.
demo: .venv/.package
	$(BIN)/python examples/best_level.py $(ARGS)

test: .venv/.dev
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy --strict chains builders markovinv

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.package: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.dev: setup.cfg | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.package
