PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench clean

demo: .venv/.run
	@$(BIN)/blindchi demo

test: lint
	$(BIN)/pytest -q -n auto

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

bench: .venv/.run .venv-heu/.ready
	$(BIN)/python benchmarks/standard.py --heu-python .venv-heu/bin/python

clean:
	rm -rf .venv .venv-heu build dist *.egg-info .*_cache .hypothesis

.venv/.run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	@touch $@

.venv/.dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e ".[dev]"
	@touch $@ .venv/.run

.venv-heu/.ready:
	$(PYTHON) -m venv .venv-heu
	.venv-heu/bin/pip install -q sf-heu==0.5.2b0
	@touch $@
