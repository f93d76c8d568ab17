PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test bench lint types clean

demo: $(VENV)/has-core
	$(BIN)/coterie info examples/karate.txt
	$(BIN)/coterie search examples/karate.txt 0 --timeout 1

# The second run repeats the kernels' tests with Numba's bounds checks on.
test: lint types
	$(BIN)/pytest -q -n 2 --dist loadgroup
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 tests/storage tests/algorithms

# At a fifth of the size of the figures in docs/benchmarks.md.
bench: export COTERIE_BENCH_NODES ?= 200000
bench: $(VENV)/has-bench
	set -e; for name in search deadlines conversion detection uncertainty ranking placement \
		cluster accuracy limits; do echo "== $$name"; $(BIN)/python benchmarks/$$name.py; done

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the folder mapping, so it reads a copy laid out as the wheel is.
types: $(VENV)/has-dev
	rm -rf build/types && mkdir -p build/types
	cp -Rp engine build/types/coterie
	cp -Rp storage algorithms tools build/types/coterie
	MYPYPATH=build/types $(BIN)/mypy --strict -p coterie

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
