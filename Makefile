PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.lock

.PHONY: demo test validate bench faults lint lock

demo: $(VENV)/.runtime
	@exec $(BIN)/heliowatch demo $(ARGS)

test: $(VENV)/.development
	$(BIN)/pytest --numprocesses 3 --dist loadfile $(ARGS)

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
