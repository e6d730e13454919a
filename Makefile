PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
YARDSTICK := .venv/yardstick

.PHONY: run test lint validate bench docs inputdata

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

# Five days of the Earth's weather, and their pictures. A second call runs five more.
run: $(INSTALLED)
	test -d cases/earth || $(BIN)/atmos create-case cases/earth --compset F2000climo --res f45 \
	    --set nhtfrq=-24
	$(BIN)/atmos restart cases/earth
	$(BIN)/atmos plot cases/earth

lint: $(INSTALLED)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests start hundreds of processes, which need bytecode even where Python may not write it.
test: lint
	$(BIN)/python -m compileall -q atmos
	$(BIN)/pytest --quiet --numprocesses 2

# `make validate ONLY='rest solid_body'` picks experiments.
validate: $(INSTALLED)
	$(BIN)/python -m run.validate $(ONLY)

$(YARDSTICK)/installed: | $(INSTALLED)
	$(PYTHON) -m venv $(YARDSTICK)
	$(YARDSTICK)/bin/pip install --quiet dinosaur==1.5.1 jax==0.10.2
	touch $@

bench: $(INSTALLED) $(YARDSTICK)/installed
	$(BIN)/python -m run.bench $(YARDSTICK)/bin/python $(ONLY)

# The reference pages, from the declarations in the code.
docs: $(INSTALLED)
	$(BIN)/atmos list settings --markdown > docs/settings.md
	$(BIN)/atmos list fields --markdown > docs/fields.md

inputdata: $(INSTALLED)
	$(BIN)/python inputdata/rebuild.py
