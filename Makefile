# Every target sets up .venv for itself. It needs Python 3.11 or later and a C compiler.

PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
WINDOWS_PYTHON := $(if $(filter Windows_NT,$(OS)),$(BIN)/python,hil_tests/windows/wine/run)
KERNELS := setup.py $(wildcard cython_ext/dadta_kernels/*.pyx cython_ext/dadta_kernels/*.pxd)
STUBS := build/stubs/stdlib/builtins.pyi
NEWER_IMAGE := RPI_PICO-20260406-v1.28.0.uf2
INSTALL := $(BIN)/python -m pip install --quiet $(PIP_OPTIONS)
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 8 --dist worksteal

.PHONY: demo test test-slow test-newer-image test-install test-windows bench api-reference circuits lint clean

demo: .venv/base.done
	$(BIN)/dadta demo

test: .venv/test.done
	$(PYTEST) $(TEST_OPTIONS)

test-slow: .venv/test.done
	$(PYTEST) -m "medium or slow"
	$(MAKE) test-newer-image

test-newer-image: .venv/test.done
	$(PYTEST) -m "not install" -k "emulated or test_flash" --pico-image $(NEWER_IMAGE)

test-install: .venv/test.done
	DADTA_TEST_PYTHON=$(PYTHON) $(BIN)/python -m pytest host/tests/test_install.py -m install -k "$(ONLY)"

test-windows: .venv/test.done
	$(WINDOWS_PYTHON) -m pytest -m "not install" -p no:cacheprovider \
		hil_tests/windows host/tests/stored host/tests/record host/tests/nirs/test_kernels.py

bench: .venv/test.done
	set -e; for script in host/benchmarks/[a-z]*.py; do $(BIN)/python $$script; done

api-reference: .venv/base.done
	$(BIN)/python docs/make_api.py

circuits: .venv/base.done
	$(BIN)/python -m dadta_boards.circuits.generate

lint: .venv/lint.done $(STUBS) node_modules/done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports
	node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc
	$(BIN)/python -c "from dadta.board import designs, image; [*map(image.board_files, designs.design_names())]"

clean:
	rm -rf .venv build node_modules

.venv/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'dadta needs Python 3.11 or later. Name one with PYTHON=.')"
	$(PYTHON) -m venv .venv

.venv/base.done: pyproject.toml $(KERNELS) | .venv/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

.venv/test.done: pyproject.toml $(KERNELS) | .venv/pyvenv.cfg
	$(INSTALL) --editable ".[test]"
	touch .venv/base.done $@

.venv/lint.done: pyproject.toml $(KERNELS) | .venv/pyvenv.cfg
	$(INSTALL) --editable ".[test,lint]"
	touch .venv/base.done .venv/test.done $@

# Node.js only checks the page scripts. Nothing is built from them.
node_modules/done: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@

# MicroPython's stubs replace the standard library's, so they stay out of .venv.
$(STUBS): | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --target build/stubs \
		"micropython-rp2-stubs==1.25.0.*" "micropython-stdlib-stubs==1.29.*"
