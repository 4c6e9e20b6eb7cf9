# Every target installs what it needs into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

NATIVE := $(wildcard csrc/*.h csrc/*/*.[ch] $(addprefix src/cmc/_native/*.,pyx pxd pxi h))
C_FILES := $(filter %.c %.h,$(NATIVE))

.PHONY: demo test lint bench clean

demo: $(VENV)/built
	$(BIN)/python examples/quickstart.py

test: $(VENV)/built $(VENV)/group-test
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: $(VENV)/group-build $(VENV)/group-test $(VENV)/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint src/cmc/_native
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(CC) -std=c11 -Wall -Wextra -Werror -fsyntax-only -Icsrc $(filter %.c,$(C_FILES))
	$(BIN)/mypy

# One suite at a time: make bench ARGS=generator
bench: $(VENV)/built $(VENV)/group-test
	@$(PIP) --group bench || echo "Some peers cannot be installed here; their rows are skipped."
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf $(VENV) build src/*.egg-info src/cmc/_native/*.so

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(PIP) "pip>=25.1"
	touch $@

$(VENV)/group-%: pyproject.toml $(VENV)/created
	$(PIP) --group $*
	touch $@

$(VENV)/built: $(VENV)/group-build setup.py $(NATIVE)
	$(PIP) --no-build-isolation --editable .
	touch $@
