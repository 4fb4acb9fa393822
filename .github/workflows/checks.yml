name: Checks

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: ${{ matrix.command }}, Python ${{ matrix.python }}
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", command: .ci/run }
          - { python: "3.11", command: make test-oldest }
          - { python: "3.12", command: make check-install FROM="sdist git" }
          - { python: "3.13", command: make test-pyside }
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # An install from git cannot fetch from a shallow clone.
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: ${{ matrix.command }}

  # What `make check-install` and `make test` run, spelled out since Windows has no make.
  others:
    name: ${{ matrix.system }}, Python 3.13
    runs-on: ${{ matrix.system }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Install OpenGL, for napari's window
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v4.2
      - run: python -m pip install --editable ".[docs,gui,test]"
      - run: python scripts/check_install.py wheel
      - run: python -m pytest --numprocesses 2
