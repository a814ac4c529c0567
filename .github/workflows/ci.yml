name: CI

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

defaults:
  run:
    shell: bash

env:
  EKG_CACHE: "~/ekg-cache"
  PYTHONUTF8: "1" # the tests read their samples with no encoding named

jobs:
  test:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}, ${{ matrix.script }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, python: "3.11", script: .ci/run }
          - { os: ubuntu-latest, python: "3.13", script: .ci/run }
          - { os: windows-latest, python: "3.13", script: .ci/run }
          - { os: macos-latest, python: "3.13", script: .ci/run }
          - { os: ubuntu-latest, python: "3.11", script: .ci/lowest }
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
        with:
          python-version: ${{ matrix.python }}
          cache-dependency-glob: requirements.lock
      # Maven Central limits the addresses that hosted runners share.
      - name: Keep Neo4j's jars
        uses: actions/cache@v4
        with:
          path: ~/ekg-cache
          key: jars-${{ runner.os }}-${{ hashFiles('ekg/graph/server/jars.txt') }}
      - run: ${{ matrix.script }}
