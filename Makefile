# Each target sets up .venv first. Choose the interpreter with: make demo PYTHON=python3.12
PYTHON ?= python3
VENV := .venv
TOOLS := --editable '.[dev]'
BIN := $(VENV)/bin

.PHONY: demo test test-oldest lint

demo: $(VENV)/has-sscflp
	$(BIN)/sscflp solve example

# The kernels are compiled first, so that no test's time limit includes that.
test: $(VENV)/has-tools
	$(BIN)/sscflp compile
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(PYTEST_ARGS)

# The same tests on the lowest version of each dependency that pyproject.toml allows. Those versions
# have wheels for Python 3.11 and 3.12.
test-oldest: .venv-oldest/pins.txt
	$(MAKE) test VENV=.venv-oldest TOOLS="--constraint $< --editable '.[test]'"

.venv-oldest/pins.txt: pyproject.toml
	mkdir -p $(@D)
	grep -oE '"[A-Za-z0-9_.-]+>=[0-9.]+"' $< | sed -e 's/"//g' -e 's/>=/==/' | sort -u >$@

lint: $(VENV)/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"sscflp needs Python 3.11 or later: name one, as in make demo PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-sscflp: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet $(TOOLS)
	@touch $@ $(VENV)/has-sscflp
