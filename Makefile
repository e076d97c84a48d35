PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-install bench lint clean

demo: $(VENV)/.run
	$(BIN)/bmrc demo $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -q -n 2 --dist worksteal $(ARGS)

test-install: $(VENV)/.test
	$(BIN)/pytest -q -s tests/deploy/rehearsal.py $(ARGS)

# For an idle machine, with Mosquitto, PostgreSQL and Chromium. ARGS=--quick gives short runs.
bench: $(VENV)/.test
	@status=0; for name in edge diagnosis archive series district blocks trends; do \
		echo; echo "== $$name"; $(BIN)/python benchmarks/$$name.py $(ARGS) || status=1; \
	done; exit $$status

lint: $(VENV)/.lint
	$(BIN)/shellcheck deploy/*.sh
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf $(VENV) dist

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

EXTRAS.test := [test]
EXTRAS.lint := [lint]

$(VENV)/.run $(VENV)/.test $(VENV)/.lint: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.$(EXTRAS$(suffix $(@F)))'
	@touch $@
