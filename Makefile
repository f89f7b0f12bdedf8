# make          install into .venv, then run the sample profile, or only STAGES=chapter@prices
# make install  only install; GPU=1 takes the CUDA build of torch, PYTHON=python3.12 picks a Python
# make test     run the tests
# make released run the released notebooks against today's library
# make lint     check style, types and the import rules
# make thesis   rebuild the committed results on the Brazilian data
# make report   turn the results into an HTML book; PROFILE=sample picks other results
# make bench    time afluente against its peers; PEERS=folder keeps their environment elsewhere

# Any Python from 3.7 can start the installer, which then looks for a supported one.
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11; do \
	$$p -c 'from __future__ import annotations' 2>/dev/null && echo $$p && break; done)
WANTS_GPU := $(filter-out 0,$(GPU))
BIN := .venv/bin
INSTALLED := .venv/.installed$(if $(WANTS_GPU),-gpu)
ACTIVE := PATH="$$PWD/$(BIN):$$PATH"

.PHONY: bench repro install scm test released lint thesis report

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

released: install
	$(ACTIVE) python tests/released/notebooks.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: $(INSTALLED)

scm: install
	@$(BIN)/python scripts/prepare_dvc.py

# The stamp comes last, so the next `make` takes up an install that was interrupted.
$(INSTALLED): requirements.lock pyproject.toml
	@$(or $(PYTHON),$(error No Python was found. Install one from 3.11 to 3.13)) \
		scripts/install.py $(if $(WANTS_GPU),--gpu)
	@touch $@
