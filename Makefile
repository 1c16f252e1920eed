PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder

.PHONY: demo test test-slow test-outside lint

demo: .venv/installed
	$(BIN)/beaconsite serve --demo --open

test: .venv/installed-dev
	$(PYTEST)

# Faults, overload, scaling out, the Compose file's commands, the wheel and Schemathesis.
test-slow: .venv/installed-dev
	$(PYTEST) -m slow

# On the system's PostgreSQL and Redis, which the tests start themselves. TESTS=tests runs them all.
TESTS ?= $(addprefix tests/,accounts calibration devices insights rules sites tracking venues)
test-outside: .venv/installed-dev
	TEST_STORAGE=outside $(PYTEST) $(TESTS)

lint: .venv/installed-dev node_modules/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx eslint .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Beaconsite needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable '.[dev]'
	touch $@ .venv/installed

node_modules/installed: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@
