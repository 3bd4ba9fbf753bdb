PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# Test processes share the cores, so their idle threads must sleep and not spin.
PYTEST = OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile

.PHONY: report test test-all test-lowest lint docs bench

report: $(VENV)/.installed
	$(BIN)/flockwake validate --out results/validate

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not slow"

test-all: $(VENV)/.installed-dev
	$(PYTEST)

# The quick tests again, in an environment of their own that has the lowest versions declared.
test-lowest:
	mkdir -p $(VENV)-lowest
	$(PYTHON) .ci/lowest_versions.py > $(VENV)-lowest/constraints.txt
	$(MAKE) test VENV=$(VENV)-lowest PINS="--constraint $(VENV)-lowest/constraints.txt"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The notebook is run for its outputs, and again only once its cells have changed.
docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --conf-dir docs --doctree-dir .site/doctrees . site

# With BASE=COMMIT, every job is also run at that commit, and any that has become slower is marked.
bench: $(VENV)/.installed-bench
	for name in agents small_flocks pair_loop scaling local_rules individuals threads coarse_graining tracks pair_sound start_up steady_wake; do \
		$(BIN)/python -m experiments.benchmarks.$$name || exit 1; \
	done
	$(if $(BASE),$(BIN)/python -m experiments.benchmarks.against "$(BASE)")

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet $(PINS) --editable ".[$*]"
	touch $@
