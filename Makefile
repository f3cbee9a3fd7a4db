PYTHON ?= python3
BIN := .venv/bin
# Each of the tests' processes has one core, for which more threads would only fight.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: accuracy app demo test test-slow lint check-installs check-versions sample pango weights

demo: .venv/.core pango
	$(BIN)/needs demo

app: .venv/.core
	-@sh scripts/install-pango.sh $(BIN)/python
	$(BIN)/needs app

test: .venv/.dev pango
	$(PYTEST) --dist loadscope -m "not slow"

test-slow: .venv/.dev pango
	$(PYTEST) -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

check-installs: .venv/.dev pango
	sh scripts/check-installs.sh $(BIN)/python

check-versions: .venv/.dev pango
	sh scripts/check-versions.sh $(BIN)

# What the README shows. Needs pdftoppm and Chromium.
sample: .venv/.dev pango
	$(BIN)/needs report data/hospital --location H1 --out build/sample/run
	cp build/sample/run/hospitals/h1-*.pdf reports/sample-briefing.pdf
	pdftoppm -png -r 80 -singlefile reports/sample-briefing.pdf docs/briefing
	$(BIN)/needs demo office --out build/sample/office
	pdftoppm -png -r 80 -singlefile build/sample/office/regions/all-*.pdf docs/office
	$(BIN)/needs demo season --out build/sample/season
	pdftoppm -png -r 80 -singlefile build/sample/season/hospitals/*moorland*.pdf docs/season
	PYTHONPATH=. $(BIN)/python scripts/screenshot.py docs/workspace.png

# The README's accuracy figure. FILE names a local copy of the data, in place of the download.
accuracy: .venv/.dev
	$(BIN)/python benchmarks/italy.py $(if $(FILE),"$(FILE)")

# Retrains the pretrained member from seeded simulations.
weights: .venv/.dev
	$(BIN)/python -m needs.training

pango: .venv/.core
	@sh scripts/install-pango.sh $(BIN)/python

.venv/.core: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/.dev: .venv/.core
	$(PIP) --editable '.[dev]'
	touch $@
