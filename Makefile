# `make run` and `make test` work in a fresh clone: they make .venv and install the tested versions first.
PYTHON ?= python3
BIN := .venv/bin
# Quicker than pip's own compiling: on every core, and not the libraries' tests. A file that fails is one never imported.
COMPILE := $(BIN)/python -W ignore -m compileall -qq -j 0 -x '/tests/' .venv/lib src/saltdome src/saltdome/flows/ src/saltdome/tasks/ || true

.PHONY: run test lint pins

run: .venv/installed
	$(BIN)/saltdome run $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Record the versions in .venv as the tested ones.
pins: .venv/installed-dev
	{ echo "# The versions that the tests pass with. Made by: make pins"; \
	  $(BIN)/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools; } > constraints.txt

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Saltdome needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Saltdome and its libraries in .venv. This takes a few minutes, once."
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable .
	@$(COMPILE)
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing Saltdome and its test tools in .venv. This takes a few minutes, once."
	$(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable '.[dev]'
	@$(COMPILE)
	@touch $@ .venv/installed
