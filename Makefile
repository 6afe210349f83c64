# PYTHON is any Python from 3.11 up. Everything is installed into VENV.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo app docs test slow snippets notebooks wheels lint reference pictures setup

demo: setup
	$(BIN)/natmort reproduce --out out

app: setup
	$(BIN)/natmort app

docs: setup
	$(BIN)/python -m sphinx --fail-on-warning --quiet --fresh-env --conf-dir docs \
		--doctree-dir build/doctrees . build/manual

test: setup
	$(BIN)/python -m pytest -n 2 --dist loadfile

slow: setup
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow

snippets: setup
	$(BIN)/python -m pytest -n 2 --dist worksteal -m manual tests/manual

wheels: setup
	$(BIN)/python tools/check_wheels.py

notebooks: setup
	$(BIN)/python notebooks/execute.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

reference: setup
	$(BIN)/python tools/reference.py

pictures: setup
	$(BIN)/python tools/pictures.py

setup: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
