PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo compiled test test-bounds integration soak lint protos signatures constraints

demo: $(VENV)/.has-chem,cache
	$(BIN)/python examples/demo.py

# Tests start hundreds of processes. None of them should have to compile Python or kernels.
compiled: $(VENV)/.has-test
	$(BIN)/python -m compileall -q client coordinator engine protos shard_server
	$(BIN)/graphkin compile

test: compiled
	$(BIN)/python -m pytest -n 3 --dist loadgroup -m "not slow" $(ARGS)

# Needs Chromium, Prometheus, Node.js, Go and protoc; .ci/run shows their packages.
integration: $(VENV)/.has-dev compiled
	$(BIN)/python -m pytest tests/integration tests/soak $(ARGS)
	$(BIN)/python -m pytest -n 3 --dist loadgroup -m slow $(ARGS)

soak: compiled
	$(BIN)/python -m tests.soak $(ARGS)

# Compiles the kernels again with every array index checked.
test-bounds: $(VENV)/.has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest tests/ged tests/subgraph tests/superimposed tests/kernel --ignore-glob='*known*'

# Some of mypy's inferences depend on the order of a set, so its hash seed is fixed.
lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONHASHSEED=1 $(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint protos
	$(BIN)/python protos/generate.py --check

protos: $(VENV)/.has-dev
	$(BIN)/python protos/generate.py

signatures: compiled
	$(BIN)/python -m tests.compiled.signatures

constraints:
	$(PYTHON) -m venv --clear build/constraints
	build/constraints/bin/pip install --quiet -e ".[dev,bench]"
	{ head -n 1 constraints.txt; build/constraints/bin/pip freeze --exclude-editable; } > build/constraints.txt
	mv build/constraints.txt constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Graphkin needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# The name of the stamp holds the extras to install.
$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[$*]"
	@touch "$@"
