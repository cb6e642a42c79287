# Every target sets up .venv first. Choose the Python it is made from with PYTHON=python3.12.
PYTHON ?= python3
RUN := .venv/bin/python -m

.PHONY: book preview reproduce record lab edit handouts pdf sheets
.PHONY: test test-all test-rest quick oldest lint seeds robustness bench clean help

book: .venv/.book ## Typeset the book from its record, into _build/html
	@$(RUN) booktools.build

preview: .venv/.book ## Typeset one page: make preview PAGE=harrison
	@$(RUN) booktools.preview $(PAGE)

reproduce: .venv/.book ## Run every cell from nothing, and compare with the record; PAGE= narrows it
	@$(RUN) booktools.reproduce $(PAGE)

record: .venv/.book ## Run pages and write their record; PAGE= narrows it
	@$(RUN) booktools.record $(PAGE)

lab: .venv/.lab ## Open your own copies of the chapters in JupyterLab
	@$(RUN) booktools.lab $(OPTIONS)

edit: .venv/.lab ## For authors: open the chapters' sources in JupyterLab
	@$(RUN) booktools.lab --sources $(OPTIONS)

handouts: .venv/.book ## Write stand-alone notebooks and the wheel into _build/handouts
	@$(RUN) booktools.handouts

pdf: .venv/.print book ## Print the book as notes, to _build/turingbook.pdf
	@$(RUN) booktools.pdf $(OPTIONS)

sheets: .venv/.print ## Draw problem sheets and their keys: make sheets STUDENTS=60
	@$(RUN) booktools.sheets $(OPTIONS) $(if $(STUDENTS),--students "$$STUDENTS") \
	  $(if $(SEED),--seed "$$SEED") $(if $(WEEK),--week "$$WEEK")

test: .venv/.all ## Test the package, the built site and the pages that run quickly
	@$(RUN) booktools.test

test-all: .venv/.all ## Every test, and make reproduce
	@$(RUN) booktools.test --all

test-rest: .venv/.all ## Only what make test-all adds to make test
	@$(RUN) booktools.test --rest

quick: .venv/.all ## The fast tests only
	$(RUN) pytest -q -n auto -m "not slow and not browser and not book"

oldest: .venv/.all ## Test the package with the oldest dependencies that it allows
	$(RUN) booktools.oldest

lint: .venv/.all ## ruff on all code, mypy on the source, and two files' schemas
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) booktools.lint
	$(RUN) mypy
	$(RUN) check_jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(RUN) check_jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

seeds: .venv/.book ## Check that the papers' verdicts hold under two other seeds
	$(RUN) booktools.execute --seed 1 chapters/papers/*.md
	$(RUN) booktools.execute --seed 2 chapters/papers/*.md

robustness: .venv/.book ## Repeat the figures' checks with more seeds, finer grids and a second solver
	@$(RUN) booktools.robustness

bench: .venv/.bench ## Measure speed and memory, beside NumPy, py-pde and pystencils
	$(RUN) benchmarks

clean: ## Remove what was built, and the saved simulations
	rm -rf _build

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12

.venv/bin/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
	  f"This needs Python 3.11 or later, not {sys.version.split()[0]}. Try make PYTHON=python3.13")'
	$(PYTHON) -m venv .venv

# One stamp for each extra in pyproject.toml.
.venv/.book .venv/.lab .venv/.print .venv/.bench: .venv/.%: pyproject.toml constraints.txt | .venv/bin/python
	@$(RUN) booktools.install $*
	@touch $@

.venv/.all: pyproject.toml constraints.txt | .venv/bin/python
	@$(RUN) booktools.install book,lab,print,test
	@touch $@ .venv/.book .venv/.lab .venv/.print
