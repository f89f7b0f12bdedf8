name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12", "3.13"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: requirements.lock
      - run: bash .ci/run

  # The install, the readers, a forecast and one chapter, as someone without make would run them.
  short:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: macos-latest, programs: .venv/bin }
          - { os: windows-latest, programs: .venv/Scripts }
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
          cache: pip
          cache-dependency-path: requirements.lock
      - run: python scripts/install.py
      - run: echo "$GITHUB_WORKSPACE/${{ matrix.programs }}" >> "$GITHUB_PATH"
      - run: pytest tests/data tests/test_install.py
      - run: afluente forecast data/sample/wells/P2.csv --horizon 3
      - run: dvc repro chapter@prices
      - run: git diff --exit-code
