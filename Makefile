PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check

.PHONY: demo web test test-slow end-to-end lowest simulate exercises rounds crashes bench lint format docs \
	pictures screenshot animation clean

demo: $(VENV)/.run
	@$(BIN)/pitwatch

WEB_PORT ?= 8000
web: $(VENV)/.web
	@data=$$(mktemp -d) && trap 'rm -rf "$$data"' EXIT && trap : INT TERM HUP && \
		$(BIN)/pitwatch serve --demo --data "$$data" --guests --web-watch --web-port $(WEB_PORT) \
		--fix-port 0 --cmi-port 0 --boe-port 0 --ssh-port 0

# The tests start hundreds of processes, and without cached bytecode each would compile Pitwatch again.
unexport PYTHONDONTWRITEBYTECODE

# More workers than cores, since many tests wait for a real heartbeat or another process.
WORKERS ?= 4
test: $(VENV)/.dev
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m "not slow"

# Every bundled drill, twenty operators at once, Chromium, floods, and the longer runs of random input.
test-slow: $(VENV)/.dev
	$(BIN)/pytest -n 2 -m slow

# Whole sessions over real ssh and in real Chromium. PITWATCH_PICTURES=FOLDER saves their screens.
FULL_CLASS := tests/end_to_end/test_twelve_seats.py # it fills two cores, so it runs alone
end-to-end: $(VENV)/.dev
	$(BIN)/pytest -q -n 2 --dist worksteal tests/end_to_end --ignore $(FULL_CLASS)
	$(BIN)/pytest -q $(FULL_CLASS)

# The console, `serve`, SSH and the web, on the oldest dependencies that pyproject.toml allows.
LOWEST := $(VENV)/lowest
lowest: $(LOWEST)/.pinned
	$(LOWEST)/bin/pytest -n 2 -q tests/mock_exchange/journal tests/console/cli \
		tests/console/remote/ssh/test_console_login.py tests/console/remote/web

# SEEDS=7-7 repeats one seed.
SEEDS ?= 1-400
simulate: $(VENV)/.dev
	PITWATCH_SEEDS=$(SEEDS) $(BIN)/pytest -n 2 -q tests/mock_exchange/test_whole_system.py tests/mock_exchange/test_bounded_turns.py \
		tests/mock_exchange/incidents/test_simulation.py

# Many rounds of the tour and of the exercises, in real time. TIMES=50 takes about an hour.
TIMES ?= 1
rounds: $(VENV)/.dev
	$(BIN)/python -m tests.rounds $(TIMES)

# Each exercise, played well, hastily and not at all. CASES="rollback idle --rounds 5" plays some, on more seeds.
exercises: $(VENV)/.dev
	$(BIN)/python -m tests.exercises $(CASES)

ROUNDS ?= 1000
crashes: $(VENV)/.dev
	$(BIN)/python -m tests.crashes $(ROUNDS)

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

# The lists of verbs, options and settings, from the code.
docs: $(VENV)/.dev
	$(BIN)/python -m tests.manual

# Every picture in the docs, from a running demo.
pictures: screenshot animation
	UPDATE_PICTURES=1 COLORTERM=truecolor $(BIN)/pytest -q tests/console/tui/test_first_incident.py
	UPDATE_PICTURES=1 $(BIN)/pytest -q tests/end_to_end/test_class.py -k class_of_three

screenshot: $(VENV)/.dev
	$(BIN)/python -m tests.screenshot docs/console.svg

animation: $(VENV)/.dev
	$(BIN)/python -m tests.animation docs/incident.svg

clean:
	rm -rf $(VENV) dist .hypothesis .*_cache

$(VENV)/.run: pyproject.toml mock_exchange/pytest_plugin.py
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pitwatch needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Setting up $(VENV) ..."
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@$(PIP) install --editable .
	@touch $@

$(VENV)/.web: $(VENV)/.run
	@$(PIP) install --editable '.[web]'
	@touch $@

$(LOWEST)/.pinned: pyproject.toml mock_exchange/pytest_plugin.py tests/lowest_versions.py
	@$(PYTHON) -m venv $(LOWEST)
	@$(PYTHON) tests/lowest_versions.py > $(LOWEST)/pins.txt
	@$(LOWEST)/bin/python -m pip --quiet --disable-pip-version-check install \
		--requirement $(LOWEST)/pins.txt --editable '.[dev,web]'
	@touch $@

$(VENV)/.dev: $(VENV)/.run
	@$(PIP) install --editable '.[dev,web]'
	@$(PIP) install --only-binary quickfix-ssl --editable '.[quickfix]' \
		|| echo "quickfix-ssl has no wheel for this platform: its tests will be skipped."
	@touch $@
