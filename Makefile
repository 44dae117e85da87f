PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint benchmark captures clean

demo: .venv/installed
	$(BIN)/pixelwire decode captures/csi2-2lane.sr --bayer RGGB -o demo --overwrite

test: .venv/installed-test
	$(BIN)/pytest -q --numprocesses auto

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint cext/*.pyx cext/*.pxd cext/*.pxi
	$(BIN)/mypy
	$(BIN)/biome ci --error-on-warnings --colors=off

benchmark: .venv/installed-dev
	$(BIN)/python tools/benchmark.py

captures: .venv/installed
	$(BIN)/python tools/make_captures.py

clean:
	rm -rf .venv build dist demo decoders/*.egg-info decoders/pixelwire/_native/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml setup.py $(wildcard cext/*) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Naming the installed package adds its extras without compiling it again.
.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet "pixelwire[$*]"
	touch $@
