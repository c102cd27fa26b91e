PYTHON ?= python3
BIN := .venv/bin
FOLDERS := flows sample_data tariff_tables transforms
LINKS := $(FOLDERS:%=taryfa/%)

.PHONY: demo test test-long lint types install bytecode bench

demo: install  ## Bill a made-up portfolio in ./demo
	$(BIN)/taryfa demo demo

# The tests' frames are too small to gain from threads, and the two workers fill two cores.
test: install bytecode
	POLARS_MAX_THREADS=1 $(BIN)/pytest -q -n 2 -m "not long"

test-long: install bytecode
	$(BIN)/pytest -q -n 2 -m long

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: install
	$(BIN)/mypy -p taryfa
	$(BIN)/lint-imports --no-cache

bench: install bytecode  ## All parts, or such as PARTS=shapes
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable ".[bench]"
	$(BIN)/python -m benchmarks.run $(PARTS)

install: .venv/installed | $(LINKS)

# Editors, mypy and import-linter cannot follow setuptools' package-dir. With these links they see the code as it installs.
$(LINKS):
	ln -sfn ../$(@F) $@

# Tests and benchmarks start many processes, and PYTHONDONTWRITEBYTECODE would have each compile the source anew.
bytecode: install
	$(BIN)/python -m compileall -q taryfa $(FOLDERS)

# Without bytecode, Prefect's start takes three times as long.
.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable ".[dev]"
	touch $@
