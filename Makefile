PYTHON ?= python3
BIN := .venv/bin
SHAPE := build/shape

.PHONY: demo test lint install bench

demo: install  ## Bill a made-up portfolio in ./demo
	$(BIN)/taryfa demo demo

test: install
	$(BIN)/pytest -q -n 2

# mypy and import-linter cannot follow setuptools' package-dir, so they read a copy laid out as it installs.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(SHAPE) && mkdir -p $(SHAPE)
	cp -Rp taryfa $(SHAPE)/
	cp -Rp flows sample_data tariff_tables transforms $(SHAPE)/taryfa/
	cd $(SHAPE) && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy taryfa
	cd $(SHAPE) && ../../$(BIN)/lint-imports --config ../../pyproject.toml --no-cache

bench: install
	$(BIN)/python -m benchmarks.run

install: .venv/installed

# Without bytecode, Prefect's start takes three times as long.
.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	test -x $(BIN)/uv || $(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode --editable ".[dev]"
	touch $@
