PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo serve test test-slow lint docs reference bench

demo: $(VENV)/.runtime
	$(BIN)/sensorproof demo --out out/demo

serve: $(VENV)/.web
	$(BIN)/sensorproof serve $(or $(STUDY),out/planner)

test: SELECTED := not slow
test-slow: SELECTED := slow
# Tests start many processes. Where Python may not write bytecode, each would compile the package.
test test-slow: $(VENV)/.dev
	$(BIN)/python -m compileall -q sensorproof
	$(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder -m "$(SELECTED)"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(VENV)/.dev
	$(BIN)/python -m tools.reference

docs: $(VENV)/.dev
	$(BIN)/python -m tools.reference --check
	$(BIN)/mkdocs build
	@echo "Manual: out/site/index.html"

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"sensorproof needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; exit 1; }

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.web: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[web]'
	@touch $@ $(VENV)/.runtime

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev,cluster,web]'
	@touch $@ $(VENV)/.runtime $(VENV)/.web
