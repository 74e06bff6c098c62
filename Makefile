PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo dev test lint wheel lowest bench campaign

demo: $(VENV)/.base
	$(BIN)/ddgas synth specs/academic_tree.yaml -o out/academic_tree.cert.json
	$(BIN)/ddgas verify out/academic_tree.cert.json --spec specs/academic_tree.yaml

dev: $(VENV)/.dev

test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(VENV)/.dev
	bash .ci/check-install $(BIN)/python

lowest: $(VENV)/.dev
	bash .ci/check-lowest $(BIN)/python

bench: $(VENV)/.dev
	$(BIN)/ddgas bench

campaign: $(VENV)/.dev
	$(BIN)/python -m benchmarks.campaign

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@
