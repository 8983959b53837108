PYTHON ?= python3
BIN := .venv/bin
EXAMPLE := library/examples/desk.credit
BENCHMARKS := curves tranches books workers cash_deals tape rows start_up
# FinancePy is GPL and needs an older numba, so it is kept apart and run as a subprocess.
export FINANCEPY_ENV ?= .venv-financepy
# The first release, which the rows for cash deals are measured against.
RELEASE := e3ce6572837b2a423c86bc854e0fcc4d0cad61ac
export RELEASE_ENV ?= .venv-release

.PHONY: docs demo test lint install bench

demo: .venv/installed
	$(BIN)/credit-dsl price $(EXAMPLE)
	@echo
	@echo "Now ACME's 5Y quote moves to 130bp. Only what depends on it is recomputed:"
	echo "acme_5y=130bp" | $(BIN)/credit-dsl reprice $(EXAMPLE) hedge.pv mezz.par_spread clo.equity.irr --format table

test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Every row runs, and the target fails if any of them missed.
bench: .venv/installed-dev | $(FINANCEPY_ENV) $(RELEASE_ENV)
	@status=0; for each in $(BENCHMARKS); do $(BIN)/python tests/benchmarks/$$each.py || status=1; done; exit $$status

.venv-financepy:
	$(PYTHON) -m venv $@ && $@/bin/pip install -q financepy==1.1.2 || { rm -rf $@; exit 1; }

.venv-release:
	$(PYTHON) -m venv $@ && git archive -o $@/source.tar.gz $(RELEASE) \
		&& $@/bin/pip install -q -c constraints.txt $@/source.tar.gz || { rm -rf $@; exit 1; }

docs: .venv/installed
	$(BIN)/python -m credit_dsl.products > .venv/index.json && mv .venv/index.json credit_dsl/schema/
	$(BIN)/python -m credit_dsl.cli.reference docs/reference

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
