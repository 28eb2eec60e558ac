PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo test validate bench faults lint lock

demo: $(VENV)/.runtime
	@exec $(BIN)/heliowatch demo $(ARGS)

# Many tests wait for a server, so there are more processes than two cores need. Each keeps its compiled modules and
# the memory that NumPy frees, and has one thread for linear algebra.
test: $(VENV)/.development
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_TRIM_THRESHOLD_=134217728 \
		$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

validate: $(VENV)/.development
	$(BIN)/python -m benchmarks.validation $(ARGS)

bench: $(VENV)/.development
	$(BIN)/python -m benchmarks.speed $(ARGS)

faults: $(VENV)/.development
	$(BIN)/python -m benchmarks.faults $(ARGS)

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Resolves anew in an empty environment, and keeps names and versions only. Run it on the oldest supported Python.
lock:
	rm -rf $(VENV)-lock && $(PYTHON) -m venv $(VENV)-lock
	$(VENV)-lock/bin/python -m pip install --quiet --editable '.[test,lint]'
	$(VENV)-lock/bin/python -m pip list --format freeze --exclude-editable --exclude pip --exclude setuptools >requirements.lock
	rm -rf $(VENV)-lock

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Heliowatch needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml requirements.lock | $(BIN)/pip
	@echo "Installing into $(VENV); this takes a minute or two the first time."
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.development: pyproject.toml requirements.lock | $(BIN)/pip
	$(INSTALL) --editable '.[test,lint]'
	@touch $@ $(VENV)/.runtime
