PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LINKS := build/links

.PHONY: all demo check test passes browser oldest bench lint types imports reference clean

all: $(VENV)/has-dev demo

demo: $(VENV)/has-core $(LINKS)
	@echo "The community of member 0 in Zachary's karate club:"
	@$(BIN)/coterie search examples/karate.txt 0
	@echo "To go on, run '. $(BIN)/activate', and try:"
	@echo "  coterie search examples/karate.txt 33 --levels   nested communities of 33"
	@echo "  coterie detect examples/karate.txt               all communities at once"
	@echo "  coterie --help                                   every command"

# The tests start many processes, which would each compile bytecode and start threads for BLAS.
unexport PYTHONDONTWRITEBYTECODE
check test passes: export OPENBLAS_NUM_THREADS = 1

# Keeping a file's tests in one process saves both from compiling the same kernels.
PYTEST := $(BIN)/pytest -q -n 2 --dist loadfile
QUICK := -m "not slow" --hypothesis-profile=quick

check: lint types
	$(PYTEST) $(QUICK)

# Pyright uses one core, so it runs beside the rest.
test: $(VENV)/has-dev $(LINKS) browser
	$(MAKE) --no-print-directory -j 2 imports passes

# The second pass repeats the kernels' quick tests with bounds checks on, and with the compiler
# pipeline that users of other Numba versions get.
passes: lint types
	$(BIN)/coterie compile
	$(PYTEST) --durations 10
	NUMBA_BOUNDSCHECK=1 COTERIE_STOCK_PIPELINE=1 $(PYTEST) $(QUICK) tests/storage tests/algorithms \
		tests/engine/graphs tests/engine/tables tests/engine/local/test_searching.py \
		tests/engine/test_sources.py tests/engine/test_hierarchies.py

# For the tests of the explorer, which skip if there is none. Only root can install Debian's
# Chromium, so anyone else gets Playwright's, in their own cache.
browser: $(VENV)/has-dev
	@command -v chromium || command -v chromium-browser \
		|| { [ "$$(id -u)" = 0 ] && apt-get -qq update && apt-get -qq -y install chromium >/dev/null; } \
		|| $(BIN)/playwright install --no-shell chromium \
		|| echo "No browser could be installed, so the explorer's tests will be skipped."

# The quick tests again, with the lowest version of each dependency that pyproject.toml allows.
oldest:
	mkdir -p build
	sed -nE '/^dependencies/,/^bench/s/.*"([A-Za-z0-9._-]+)>=([0-9.]+).*/\1==\2/p' pyproject.toml \
		> build/oldest.txt
	$(PYTHON) -m venv build/oldest
	build/oldest/bin/python -m pip install --quiet --editable '.[dev]' --constraint build/oldest.txt
	NUMBA_CACHE_DIR=$(CURDIR)/build/oldest/kernels build/oldest/bin/pytest -q -n 2 -m "not slow" \
		--hypothesis-profile=quick -W ignore::DeprecationWarning

# At a fifth of the size of the figures in docs/benchmarks.md.
bench: export COTERIE_BENCH_NODES ?= 200000
bench: $(VENV)/has-bench
	set -e; for name in local.real local.speed local.deadlines local.accuracy local.scales conversion \
		markup editing tables 'packing real' serving networkx_backend detection.speed detection.steering detection.accuracy detection.models \
		local.rivals detection.rivals \
		uncertainty ranking placement cluster limits compiling.waits compiling.kernels; do \
		echo "== $$name"; $(BIN)/python -m benchmarks.$$name; done

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/has-dev $(LINKS)
	$(BIN)/mypy -p coterie -p coterie.storage -p coterie.algorithms -p coterie.tools

# Whether an editor can follow every import.
imports: $(VENV)/has-dev $(LINKS)
	$(BIN)/pyright --pythonpath $(BIN)/python storage algorithms engine tools

# docs/api.md is generated from the docstrings.
reference: $(VENV)/has-core
	$(BIN)/python docs/make_api.py

clean:
	rm -rf $(VENV) build *.egg-info

# Editors and mypy cannot follow the folder mapping in pyproject.toml, so these links show them the
# package as it is installed. Each link is to a whole folder, so a new file is seen at once.
$(LINKS):
	mkdir -p $@/engine $@/layers/coterie
	ln -s ../../../engine $@/engine/coterie
	ln -s ../../../../storage ../../../../algorithms ../../../../tools $@/layers/coterie

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
