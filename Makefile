# Each target is a short way to type `python3 -m booktools TARGET`, which sets up .venv first.
# Choose the Python that .venv is made from with PYTHON=python3.12.
PYTHON ?= python3
DO := $(PYTHON) -m booktools
PLAIN := book handouts slides test test-all test-rest quick oldest lint seeds robustness bench setup
PLAIN += clean help

.PHONY: $(PLAIN) preview reproduce record lab edit pdf sheets

$(PLAIN):
	@$(DO) $@

preview reproduce record:
	@$(DO) $@ $(PAGE)

lab edit pdf:
	@$(DO) $@ $(OPTIONS)

sheets:
	@$(DO) $@ $(OPTIONS) $(if $(STUDENTS),--students "$$STUDENTS") \
	  $(if $(SEED),--seed "$$SEED") $(if $(WEEK),--week "$$WEEK")
