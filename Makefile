# Ape needs Python 3.11 or 3.12. Name another interpreter with: make PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
TOOLS := $(BIN)/python scripts/with_tools.py
SOLHINT := $(TOOLS) solhint --disc --noPoster --max-warnings 0
SOLIDITY := contracts examples scripts tests
# Python compiles only the modules that are imported, and keeps them for the next process.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: verify dev lint format test benchmarks

verify: .venv/kit
	$(BIN)/oracle-model verify
	$(BIN)/oracle-model verify --parts

dev: .venv/dev

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(TOOLS) forge fmt --check $(SOLIDITY)
	$(SOLHINT) 'contracts/*.sol' 'contracts/{interfaces,libraries}/*.sol'
	$(SOLHINT) --config .ci/solhint-testing.json 'contracts/testing/*.sol'

format: dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(TOOLS) forge fmt $(SOLIDITY)

test: dev
	$(BIN)/pytest -q -n 2 --dist worksteal

benchmarks: dev
	$(BIN)/pytest -q tests/benchmarks.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/kit: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	touch $@ .venv/kit
