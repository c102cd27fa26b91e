PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint types install bytecode bench

demo: install  ## Bill a made-up portfolio in ./demo
	$(BIN)/taryfa demo demo

test: install bytecode
	$(BIN)/pytest -q -n 2

lint: types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and import-linter cannot follow setuptools' package-dir, so they read a copy laid out as it installs.
types: install
	shape=$$(mktemp -d) && trap 'rm -rf $$shape' EXIT && \
	cp -Rp taryfa $$shape/ && cp -Rp flows sample_data tariff_tables transforms $$shape/taryfa/ && cd $$shape && \
	$(CURDIR)/$(BIN)/mypy --config-file $(CURDIR)/pyproject.toml --cache-dir $(CURDIR)/.mypy_cache taryfa && \
	$(CURDIR)/$(BIN)/lint-imports --config $(CURDIR)/pyproject.toml --no-cache

bench: install bytecode
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable ".[bench]"
	$(BIN)/python -m benchmarks.run

install: .venv/installed

# Tests and benchmarks start many processes, and PYTHONDONTWRITEBYTECODE would have each compile the source anew.
bytecode: install
	$(BIN)/python -m compileall -q taryfa flows sample_data tariff_tables transforms

# Without bytecode, Prefect's start takes three times as long.
.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable ".[dev]"
	touch $@
