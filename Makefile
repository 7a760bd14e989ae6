PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PACKAGES := -c constraints.txt -e ".[dev,dask]"

.PHONY: book test lint constraints

# `make book DATA=folder` builds on your own data.
book: $(READY)
	$(BIN)/python -m mortlib build $(if $(DATA),--data "$$DATA")

# By file, so that the one file which builds the whole book does so once. The workers fill the
# cores, so each has one thread for linear algebra. Dozens of processes import the library, and
# where Python writes no bytecode, each would compile it.
test: $(READY)
	$(BIN)/python -m compileall -q mortlib
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
		$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m mypy

# Pins what pyproject.toml has gained, and keeps the other pins.
constraints: $(READY)
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-emit-index-url --no-annotate --custom-compile-command "make constraints" \
		--output-file constraints.txt

# uv is several times quicker, but does not read pip's settings: behind a mirror, pip takes over.
$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("mortlib needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode $(PACKAGES) \
		|| $(BIN)/python -m pip install --quiet $(PACKAGES)
	touch $@
