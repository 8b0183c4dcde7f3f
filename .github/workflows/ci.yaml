name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm # .ci/install-tools names Debian's packages
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # one check installs from this repository by git
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run # the tests on real data skip, since that is not in the repository
