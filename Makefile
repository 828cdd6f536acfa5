PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := agent analysis broker cli errors launcher scenarios simulator

.PHONY: demo install test quick oldest newest lint bench campaign clean

demo: install
	$(BIN)/etcon run paper

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"etcon needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable .
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch $@

NO_PROCESS := not processes and not system and not slow

# More workers than cores, since real runs spend their time waiting.
test: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses=3 --dist=loadfile --no-loadscope-reorder $(ARGS)

# All that needs no real process.
quick: $(VENV)/.installed-dev
	$(BIN)/pytest --numprocesses=auto -m "$(NO_PROCESS)" $(ARGS)

# The quick tests and one real run, on the oldest libraries that pyproject.toml allows, and on the
# newest Python that this machine has.
oldest newest:
	.ci/other-versions $@ "$(NO_PROCESS)"

# mypy and import-linter cannot follow setuptools' package-dir, so they read a tree of links.
lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p build/lint/etcon
	@find build/lint/etcon -type l ! -exec test -e {} \; -delete
	@for path in api/*.py api/py.typed $(FOLDERS); do \
		ln -sfn "../../../$$path" "build/lint/etcon/$${path#api/}"; done
	MYPYPATH=build/lint $(BIN)/mypy
	PYTHONPATH=build/lint $(BIN)/lint-imports --no-cache

bench: install
	$(BIN)/python -m benchmarks $(ARGS)

campaign: $(VENV)/.installed-dev
	ETCON_CAMPAIGN_RUNS=200 $(BIN)/pytest --numprocesses=2 tests/launcher/test_campaign.py

clean:
	rm -rf $(VENV) build *.egg-info
