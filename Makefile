# make          install into .venv, then run the sample profile, or only STAGES=chapter@prices
# make test     run the tests
# make lint     check style, types and the import rules
# make thesis   rebuild the committed results on the Brazilian data
# make report   turn the results into an HTML book; PROFILE=sample picks other results
# make bench    time afluente against its peers; PEERS=folder keeps their environment elsewhere

PYTHON ?= $(shell for p in python3.11 python3; do \
	$$p -c '' 2>/dev/null && echo $$p && break; done)
BIN := .venv/bin
INSTALLED := .venv/.installed
ACTIVE := PATH="$$PWD/$(BIN):$$PATH"

.PHONY: bench repro install scm test lint thesis report

repro: install scm
	$(ACTIVE) dvc repro $(STAGES)

thesis: install scm
	$(ACTIVE) dvc repro -f thesis/dvc.yaml

report: install
	$(BIN)/afluente report $(if $(PROFILE),--profile $(PROFILE))

bench: install
	PEERS="$(PEERS)" $(BIN)/python benchmarks/compare.py

test: install
	$(ACTIVE) pytest -n 2 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: $(INSTALLED)

# DVC must be told whether there is a git repository, and a copy may have gained or lost one.
scm: install
	@$(BIN)/dvc config --local core.no_scm $(if $(wildcard .git),false,true)

# The stamp comes last, so the next `make` takes up an install that was interrupted.
$(INSTALLED): requirements.lock pyproject.toml
	@$(or $(PYTHON),python3) scripts/check_python.py
	$(BIN)/python -m pip --version >/dev/null 2>&1 || $(PYTHON) -m venv --clear .venv
	@$(BIN)/python scripts/check_python.py
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@
