name: tox

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    runs-on: ubuntu-latest
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", environments: "all" }
          - { python: "3.13", environments: "tests" }
          - { python: "3.11", environments: "lowest" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: sudo apt-get update && sudo apt-get install -y libcgal-dev voro++-dev texlive-latex-recommended texlive-pictures
      - run: pip install tox
      - run: tox -e ${{ matrix.environments }}
