# Each target sets up its own environment. Choose the interpreter with PYTHON=python3.13 VENV=.venv-3.13.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo app test lint

demo: $(VENV)/.run
	@mkdir -p build
	$(BIN)/relfit degradation synthetic_leds --lower 70 --report build/synthetic_leds.html
	$(BIN)/relfit life genfan --report build/genfan.html

app: $(VENV)/.app
	$(BIN)/relfit app

test: $(VENV)/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/.run: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.app $(VENV)/.test $(VENV)/.lint: $(VENV)/.%: $(VENV)/.run
	$(BIN)/python -m pip install -q -e ".[$*]"
	@touch $@
