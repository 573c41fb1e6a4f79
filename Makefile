# Each target makes its own virtual environment from the pinned versions in requirements/.
PYTHON ?= python3
BIN := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
REPRODUCE := .venv-reproduce/$(BIN)/python
DEV := .venv-dev/$(BIN)/python

.PHONY: reproduce test check lint bench lock

reproduce: .venv-reproduce/ready
	$(REPRODUCE) -m sovgm reproduce

test: .venv-dev/ready
	$(DEV) -m pytest

check: .venv-dev/ready
	$(DEV) -m sovgm check results

lint: .venv-dev/ready
	$(DEV) -m ruff check .
	$(DEV) -m ruff format --check .
	$(DEV) -m mypy

bench: .venv-dev/ready
	@$(DEV) -m benchmarks

.venv-%/ready: requirements/%.txt pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/$(BIN)/python -m pip install --quiet --requirement $<
	$(@D)/$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

# Pins the versions again, for every Python and system that we support. Needs uv.
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.10 --no-header --no-annotate
lock:
	$(LOCK) --extra fast --output-file requirements/reproduce.txt
	$(LOCK) --all-extras --group test --group lint --output-file requirements/dev.txt
