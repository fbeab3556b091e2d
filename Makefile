PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint setup

demo: setup
	$(BIN)/stillfly run king-air --set model_error=true

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow" $(ARGS)

test-slow: .venv/.dev
	$(BIN)/pytest -n 2 --dist worksteal -m slow $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

setup: .venv/.run

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Stillfly needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml deploy/requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint deploy/requirements.txt --editable .
	touch $@

.venv/.dev: pyproject.toml deploy/requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint deploy/requirements.txt --editable '.[dev]'
	touch $@ .venv/.run
