# Each target sets up .venv by itself; only Python 3.11+ and make are needed.
PYTHON ?= python3
BIN := .venv/bin
# uv takes seconds where pip takes minutes, but only pip knows a site's own pip configuration.
install = $(BIN)/uv pip install -q --compile-bytecode --python $(BIN)/python -e '$(1)' || $(BIN)/pip install -q -e '$(1)'

.PHONY: demo test lint types format lowest bench accuracy pictures tables clean

demo: .venv/.installed
	$(BIN)/stormswath demo --out demo

test: .venv/.dev
	$(BIN)/pytest -n 4 --dist worksteal

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache

# The source folders are installed under one namespace, which mypy sees through a link.
types: .venv/.dev
	mkdir -p build/typing && ln -sfn ../.. build/typing/stormswath
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml \
		-p stormswath.config -p stormswath.grids -p stormswath.readers -p stormswath.pipeline

format: .venv/.dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# The oldest release of each dependency that we declare, on a real pass from a bucket on loopback.
lowest: .venv/.dev
	$(BIN)/uv venv -q --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip install -q --python build/lowest --resolution lowest-direct -e .
	$(BIN)/python -m benchmarks.lowest build/lowest/bin/stormswath

bench: .venv/.dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.growth
	$(BIN)/python -m benchmarks.folders
	$(BIN)/python -m benchmarks.archive
	$(BIN)/python -m benchmarks.models

accuracy: .venv/.dev
	for name in rain restoration footprints pressure wind older centre history forcing aircraft tables; do $(BIN)/python -m benchmarks.$$name || exit; done

pictures: .venv/.dev
	$(BIN)/python -m benchmarks.pictures

tables: .venv/.dev
	$(call install,.[tables])
	PATH="$(CURDIR)/$(BIN):$$PATH" workflows/tables/regenerate.sh

clean:
	rm -rf .venv build demo dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv
	-$(BIN)/pip install -q uv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(call install,.)
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(call install,.[dev])
	touch $@ .venv/.installed
