# Each target sets up .venv by itself; only Python 3.11+ and make are needed.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types format bench accuracy tables clean

demo: .venv/.installed
	$(BIN)/stormswath demo --out demo

test: .venv/.dev
	$(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# The source folders are installed under one namespace, which mypy sees through a link.
types: .venv/.dev
	mkdir -p build/typing && ln -sfn ../.. build/typing/stormswath
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		-p stormswath.config -p stormswath.grids -p stormswath.readers -p stormswath.pipeline

format: .venv/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed

accuracy: .venv/.dev
	for name in rain restoration pressure aircraft; do $(BIN)/python -m benchmarks.$$name || exit; done

tables: .venv/.dev
	$(BIN)/pip install -q -e '.[tables]'
	PATH="$(CURDIR)/$(BIN):$$PATH" workflows/tables/regenerate.sh

clean:
	rm -rf .venv build demo dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/.installed
