PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check

.PHONY: demo test simulate bench lint format screenshot clean

demo: $(VENV)/.run
	@$(BIN)/pitwatch

test: $(VENV)/.dev
	$(BIN)/pytest -n 2

# SEEDS=7-7 repeats one seed.
SEEDS ?= 1-400
simulate: $(VENV)/.dev
	PITWATCH_SEEDS=$(SEEDS) $(BIN)/pytest -n 2 -q tests/mock_exchange/test_whole_system.py

# ONLY="kill lateness" runs some of them.
bench: $(VENV)/.dev
	$(BIN)/python -m tests.benchmarks $(ONLY)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

screenshot: $(VENV)/.dev
	$(BIN)/python -m tests.screenshot docs/console.svg

clean:
	rm -rf $(VENV) dist .hypothesis .*_cache

$(VENV)/.run: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pitwatch needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Setting up $(VENV) ..."
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(PIP) install --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.run
	@$(PIP) install --editable '.[dev]'
	@$(PIP) install --only-binary quickfix-ssl --editable '.[quickfix]' \
		|| echo "quickfix-ssl has no wheel for this platform: its tests will be skipped."
	@touch $@
