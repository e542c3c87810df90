PYTHON ?= python3
VENV ?= .venv
RESULTS ?= results
ARGS ?=

BIN := $(VENV)/bin
NSLS := $(BIN)/nsls
STUDIES := $(basename $(notdir $(wildcard configs/*.yaml configs/*/*.yaml)))
SUBPACKAGES := baselines configs experiments metrics problems reference_fronts
INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check $(PINS)
PINS = $(shell $(BIN)/python -c 'import sys; print("-c constraints.txt" * (sys.version_info < (3, 14)))')

.DEFAULT_GOAL := help
.PHONY: help all paper quick report test test-quick test-floors lint bench fronts clean $(STUDIES)

help:
	@echo 'make table-iv   one table (table-i ... table-xvi) or figure (figure-1 ... figure-14)'
	@echo 'make paper      every table and figure of the paper, and the report'
	@echo 'make fair       five algorithms at equal evaluations'
	@echo 'make cec2009    the CEC 2009 competition'
	@echo 'make all        all of these, the other studies in configs/ (each is a target), and the report'
	@echo "make modern     ours against pymoo's algorithms on DTLZ and WFG. It is not part of all"
	@echo 'make quick      a small version of all, into build/quick'
	@echo 'make report     results/index.html from what is there'
	@echo 'make fronts     download the original reference fronts (FRONTS_URL=... for a mirror)'
	@echo 'make test       all the tests. test-quick leaves out the slow ones'
	@echo 'make test-floors  the tests on the oldest version of each dependency that is claimed'
	@echo 'make lint       ruff, mypy and the direction of imports'
	@echo 'make bench      speed beside six other libraries, and growth. benchmarks/ has more'
	@echo 'make clean      remove build files and compiled kernels, but no results'
	@echo
	@echo 'The first target creates $(VENV). RESULTS=dir moves the output, and ARGS="--runs 2" goes to nsls run.'

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "nsls needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Editors, mypy and import-linter do not follow pyproject.toml's package-dir, so they get links in
# the installed shape.
build/typed: nsls
	@rm -rf $@ && mkdir -p $@/nsls
	@for path in nsls/[a-z]* nsls/__*__.py $(SUBPACKAGES); do ln -s "../../../$$path" $@/nsls/; done

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python build/typed
	@echo 'Installing nsls and its dependencies into $(VENV). This takes a minute.'
	@$(INSTALL) -e .
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	@echo 'Installing the extra "$*".'
	@$(INSTALL) -e '.[$*]'
	@touch $@

modern: $(VENV)/.installed-pymoo

$(STUDIES): $(VENV)/.installed
	@$(NSLS) run $@ --results "$(RESULTS)" $(ARGS)

all paper: $(VENV)/.installed
	@$(NSLS) run $@ --results "$(RESULTS)" $(ARGS)
	@$(NSLS) report --results "$(RESULTS)"

quick: $(VENV)/.installed
	@$(NSLS) run all --quick --results build/quick $(ARGS)
	@$(NSLS) report --results build/quick

report: $(VENV)/.installed
	@$(NSLS) report --results "$(RESULTS)"

fronts: $(VENV)/.installed
	@$(NSLS) fronts download $(if $(FRONTS_URL),--base-url "$(FRONTS_URL)")

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal

test-quick: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -m "not slow"

test-floors:
	@mkdir -p build
	sed -nE 's/.*"([a-zA-Z0-9_-]+)>=([0-9.]+)".*/\1==\2/p' pyproject.toml | grep -v setuptools >build/floors.txt
	$(MAKE) test VENV=build/floors PINS="-c build/floors.txt"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/typed && "$(abspath $(BIN))/mypy" --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p nsls
	cd build/typed && "$(abspath $(BIN))/lint-imports" ../../pyproject.toml --no-cache --no-logo

bench: $(VENV)/.installed-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/functions.py
	$(BIN)/python benchmarks/sorting.py
	$(BIN)/python benchmarks/simulator.py
	$(BIN)/python benchmarks/laboratory.py
	$(BIN)/python benchmarks/growth.py
	$(BIN)/python benchmarks/level.py

clean:
	rm -rf build dist *.egg-info nsls/__pycache__/kernels
