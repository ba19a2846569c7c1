PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PORT ?= 9092

.PHONY: bench demo faults test test-long lint broker tools install constraints

demo: $(INSTALLED)
	@$(BIN)/cupstream demo

# The quick tests, two files at a time. If ARGS names a path, all the tests there, quick or long:
# make test ARGS=tests/faults
test: $(INSTALLED)
	$(BIN)/pytest $(if $(filter tests% ./tests% $(CURDIR)/tests%,$(ARGS)),,-m "not long" -n 2 --dist loadfile) $(ARGS)

# All the others, one at a time, since many run servers against a clock.
test-long: $(INSTALLED)
	$(BIN)/pytest -m long $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(INSTALLED)
	@$(BIN)/python -m bench $(ARGS)

# About an hour. ARGS go to the long run on Kafka: make faults ARGS="--seed 7"
faults: $(INSTALLED)
	$(BIN)/python -m tests.faults $(ARGS)
	$(BIN)/python -m tests.faults --embedded --faults 100 --messages 5000
	$(BIN)/pytest tests/faults/test_scenarios.py

broker: $(INSTALLED)
	@$(BIN)/python -m scripts.broker --port $(PORT)

# Prometheus, Helm and a Kubernetes API server. Without them, their tests skip.
tools:
	scripts/operations-tools.sh

install: $(INSTALLED)

# Pins what .venv holds now. Run it after changing a dependency.
constraints:
	$(BIN)/pip list --format=freeze --exclude cupstream --exclude pip --exclude setuptools > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cupstream needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch $@
