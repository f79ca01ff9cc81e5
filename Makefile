PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# The peers that the benchmarks measure against need an older pandas, so they get their own environment.
BENCH := .venv-bench
LOWEST := .venv-lowest
WANTED := --quiet --constraint constraints.txt --editable ".[dev,dask]"
# Compiling every module at install spares the first command that wait.
COMPILE ?= --compile-bytecode
# Files go to the two workers in the order of tests/conftest.py, the longest first.
PYTEST := -m pytest --quiet --numprocesses 2 --dist loadfile --no-loadscope-reorder

.PHONY: install demo test test-lowest soak lint docs bench study constraints

install: $(VENV)/installed

# uv is the quicker. It does not read pip's settings, so pip takes over where only those reach a registry.
$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv
	$(BIN)/uv pip install --python $(VENV) $(COMPILE) $(WANTED) || $(BIN)/python -m pip install $(WANTED)
	touch $@

$(BENCH)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(BENCH)
	grep -v '^pandas==' constraints.txt > $(BENCH)/constraints.txt
	$(BENCH)/bin/python -m pip install --quiet --constraint $(BENCH)/constraints.txt --editable ".[bench]"
	touch $@

demo: install
	$(BIN)/wearline demo

test: install
	OMP_NUM_THREADS=1 $(BIN)/python $(PYTEST)

# The tests on the lowest version that pyproject.toml allows of each dependency. Test tools are the newest.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --extra dask pyproject.toml -o $(LOWEST)/lowest.txt
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --compile-bytecode --constraint $(LOWEST)/lowest.txt --editable ".[dev,dask]"
	OMP_NUM_THREADS=1 $(LOWEST)/bin/python $(PYTEST)

soak: install
	unshare --mount --map-root-user $(BIN)/python -m benchmarks.soak "$$(mktemp -d)/soak"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python docs/reference.py

bench: install $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks.peers
	$(BENCH)/bin/python -m benchmarks.lines
	$(BENCH)/bin/python -m benchmarks.bivariate
	$(BENCH)/bin/python -m benchmarks.whole_run
	$(BENCH)/bin/python -m benchmarks.reuse
	$(BIN)/python -m benchmarks.maps

study: install
	$(BIN)/python -m benchmarks.forecast_study
	$(BIN)/python -m benchmarks.forecast_real
	$(BIN)/python -m benchmarks.forecast_living
	$(BIN)/python -m benchmarks.lifetime_study
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.programme_study
	$(BIN)/python -m benchmarks.pipe_study
	$(BIN)/python -m benchmarks.treatment_study

constraints:
	$(BIN)/python -m pip freeze --exclude-editable > constraints.txt
