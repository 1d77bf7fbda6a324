# Each target sets up its own environment in .venv. They need Python and a C/C++ compiler.
PYTHON ?= python3
FUZZ_SECONDS ?= 600
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

NATIVE := pyproject.toml CMakeLists.txt $(shell find core_c board -type f)
C_FILES = $(shell find core_c board bench examples tests pyedge -name '*.[ch]' -o -name '*.[ch]pp')

.PHONY: demo test test-slow lint bench budget fuzz docs pictures format clean

demo: .venv/runtime
	pyedge demo

test: .venv/development
	pytest -n auto --dist worksteal -m 'not slow'

test-slow: .venv/development
	pytest -n auto --dist worksteal -m slow

lint: .venv/development
	ruff check .
	ruff format --check .
	mypy
	mypy --platform win32 --cache-dir .mypy_cache/win32 pyedge
	lint-imports --no-logo
	clang-format --dry-run --Werror $(C_FILES)
	cppcheck --quiet --force --error-exitcode=1 --std=c99 --inline-suppr -UPYEDGE_SHAPE \
	    --enable=warning,style,performance,portability -Icore_c/include -Iboard/app core_c/src board

bench: .venv/development
	python -m bench

budget: .venv/development
	python -m bench check

fuzz: .venv/development
	PYEDGE_FUZZ_SECONDS=$(FUZZ_SECONDS) HYPOTHESIS_PROFILE=long \
	    pytest -n auto -rP tests/fuzz tests/pyedge/test_storage.py -k 'crashes or fuzzed'

docs: .venv/docs
	NO_MKDOCS_2_WARNING=1 mkdocs build --strict

pictures: demo
	python docs/tools/pictures.py demo

format: .venv/development
	ruff check --fix-only .
	ruff format .
	clang-format -i $(C_FILES)

clean:
	rm -rf .venv build demo

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/runtime: $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/development: $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint]'
	touch $@ .venv/runtime

# Each install compiles the core again, so CI asks for all of them at once.
.venv/everything: $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[test,lint,docs]'
	touch $@ .venv/runtime .venv/development .venv/docs

.venv/docs: $(NATIVE) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[docs]'
	touch $@ .venv/runtime
