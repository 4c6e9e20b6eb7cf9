# Every target installs what it needs into .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet

NATIVE := $(wildcard csrc/*.h csrc/*/*.[ch] $(addprefix src/cmc/_native/*.,pyx pxd pxi h))
C_FILES := $(filter %.c %.h,$(NATIVE)) tests/portability/driver.c

# An environment outside the checkout, for tests of an installed wheel.
OUTSIDE := $(or $(TMPDIR),/tmp)/cmc-wheel-test-$(shell id -u)

.PHONY: demo test lint bench wheels test-wheel test-oldest portability sanitize clean

demo: $(VENV)/built
	$(BIN)/python examples/quickstart.py

test: $(VENV)/built $(VENV)/group-test
	$(BIN)/python -m pytest -n auto $(ARGS)

lint: $(VENV)/group-build $(VENV)/group-test $(VENV)/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint src/cmc/_native examples/*.pyx
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(CC) -std=c11 -Wall -Wextra -Werror -fsyntax-only -Icsrc $(filter %.c,$(C_FILES))
	$(BIN)/mypy

# One suite at a time: make bench ARGS=generator
bench: $(VENV)/built $(VENV)/group-test
	@$(PIP) --group bench || echo "Some peers cannot be installed here; their rows are skipped."
	$(BIN)/python -m benchmarks $(ARGS)

# For every CPython 3.11+ on the machine, or for some: make wheels ARGS=python3.12
wheels: $(VENV)/group-wheels
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python wheels/build.py $(ARGS)

# A wheel installs beside the oldest NumPy without a compiler, and runs the quick start.
test-wheel:
	$(MAKE) wheels ARGS=$(PYTHON)
	$(PYTHON) -m venv --clear $(OUTSIDE)
	$(OUTSIDE)/bin/pip install --quiet "pip>=25.1" "numpy==2.0.*"
	CC=false $(OUTSIDE)/bin/pip install --no-index --find-links wheels --only-binary :all: cmc-montecarlo
	cd $(OUTSIDE) && CC=false bin/python $(CURDIR)/examples/quickstart.py

test-oldest: test-wheel
	$(OUTSIDE)/bin/pip install --quiet --group test --group build --group oldest
	$(OUTSIDE)/bin/python -m pytest -n auto $(ARGS)

# Needs Debian's clang, gcc-aarch64-linux-gnu and qemu-user.
portability: test-wheel
	$(OUTSIDE)/bin/pip install --quiet --group build hypothesis pytest pytest-timeout "numpy==2.0.*"
	$(OUTSIDE)/bin/python -m pytest tests/portability/check_builds.py

# The tests, on a build with AddressSanitizer and UBSan. Needs gcc on Linux. CPython itself does
# not free everything at exit, so leaks have a test of their own.
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
sanitize: $(VENV)/group-build $(VENV)/group-test
	CMC_CFLAGS="$(SANITIZE) -O1 -g1" LDFLAGS="$(SANITIZE)" $(BIN)/python setup.py --quiet \
		build --build-lib build/sanitized --build-temp build/sanitized-objects
	PYTHONPATH=$(CURDIR)/build/sanitized PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(BIN)/python -m pytest -n auto --capture=sys --timeout 1200 $(ARGS)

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
