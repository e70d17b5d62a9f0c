# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup

.PHONY: demo test test-all test-compiler lint benchmarks
.PRECIOUS: $(VENV)/installed-%

demo: $(VENV)/installed
	$(BIN)/lindley fit windshield_service -m lep
	$(BIN)/lindley simulate obupl beta=2 lam=2 a=0.5 b=0.5 --sizes 50,200,1000 --reps 1000

test: $(VENV)/installed-test
	$(PYTEST) -m "not thorough" $(ARGS)

test-all: $(VENV)/installed-test
	$(PYTEST) $(ARGS)

test-compiler: $(VENV)/installed-test
	LINDLEY_JAX_ENGINE=compile $(PYTEST) -m "compiler and not thorough" --optimise $(ARGS)

lint: $(VENV)/installed-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(VENV)/installed-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
