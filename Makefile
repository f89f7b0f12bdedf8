# make          install into .venv, then run the sample profile
# make test     run the tests
# make lint     check style, types and the import rules
# make thesis   rebuild the committed results on the Brazilian data

PYTHON ?= $(shell for p in python3.11 python3; do \
	$$p -c '' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALLED := .venv/.installed
ACTIVE := PATH="$$PWD/$(BIN):$$PATH"

.PHONY: repro install test lint thesis

repro: install
	$(if $(wildcard .git),,$(BIN)/dvc config --local core.no_scm true)
	$(ACTIVE) dvc repro

thesis: install
	$(ACTIVE) dvc repro -f thesis/dvc.yaml

test: install
	$(ACTIVE) pytest -n 2 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: $(INSTALLED)

# The stamp comes last, so the next `make` takes up an install that was interrupted.
$(INSTALLED): requirements.lock pyproject.toml
	@$(or $(PYTHON),python3) scripts/check_python.py
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
