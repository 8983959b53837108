PYTHON ?= python3
BIN := .venv/bin
EXAMPLE := library/examples/desk.credit

.PHONY: demo test lint install

demo: .venv/installed
	$(BIN)/credit-dsl price $(EXAMPLE)
	@echo
	@echo "Now ACME's 5Y quote moves to 130bp. Only what depends on it is recomputed:"
	echo "acme_5y=130bp" | $(BIN)/credit-dsl reprice $(EXAMPLE) hedge.pv mezz.par_spread clo.equity.irr --format table

test: lint
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e .
	$(BIN)/python -m compileall -q credit_dsl
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints.txt -e ".[all,dev]"
	$(BIN)/python -m compileall -q credit_dsl
	touch $@ .venv/installed
