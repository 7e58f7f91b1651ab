PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PARALLEL ?= -n 2 --dist worksteal

.PHONY: demo docs test soak lint bench bench-options slurm arm

demo: $(VENV)/.base
	$(BIN)/mcpoisson run workflows/decay_counts.toml

docs: $(VENV)/.docs
	rm -rf build/site docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going docs build/site
	@echo "Open build/site/index.html"

test: $(VENV)/.dev
	$(BIN)/python -m pytest $(PARALLEL)

soak: $(VENV)/.dev
	$(BIN)/python -m pytest $(PARALLEL) -m soak

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ROWS)

bench-options: $(VENV)/.bench
	$(BIN)/python -m benchmarks.options $(MODELS)

slurm: $(VENV)/.dev
	.ci/slurm

arm:
	.ci/arm

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[plot]'
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@
