# Every target does its own set-up. `make test PYTHON=python3.13` tests on another Python.
PYTHON ?= python3
VENV := .venv$(subst python3,,$(notdir $(PYTHON)))
BIN := $(VENV)/bin
# The Debian suite of the guests: `make test-vm SUITE=forky` runs on testing.
export SUITE ?= trixie
# The tests that run on the second D-Bus library too.
ON_THE_BUS := $(addprefix tests/quick/,dbus linux features/ambient features/laptop features/monitors/cards)

.PHONY: demo test coverage test-mosquitto lint-js test-shell test-vm test-desktop test-install test-kernel test-pi test-boot test-lowest soak mutants deb bench wheel prerequisites

demo: $(VENV)/run.stamp | prerequisites
	@$(BIN)/backlight-bridge demo

test: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	BACKLIGHT_BRIDGE_DBUS=next $(BIN)/pytest -n 3
	BACKLIGHT_BRIDGE_DBUS=fast $(BIN)/pytest -n 3 $(ON_THE_BUS)

# The quick suite, with each dependency at the lowest version that pyproject.toml allows.
test-lowest: | prerequisites
	$(PYTHON) -m venv --clear .venv-lowest
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\(.*\)",$$/\1==\2/p' pyproject.toml >.venv-lowest/floors
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/floors --editable '.[dev]'
	BACKLIGHT_BRIDGE_DBUS=next .venv-lowest/bin/pytest -n 3

coverage: $(VENV)/dev.stamp
	$(BIN)/pytest -n 3 --cov=bridge --cov-branch --cov-report=term-missing:skip-covered

test-mosquitto: $(VENV)/dev.stamp
	BROKER=mosquitto $(BIN)/pytest -n 3 tests/quick/features/mqtt

lint-js:
	cd gnome && npm install --silent --no-audit --no-fund && npx eslint --max-warnings 0 .
	gnome/node_modules/.bin/eslint --max-warnings 0 --config gnome/eslint.config.js --global print tests/system/shell

# make test-shell GNOME_SHELL=path/to/gnome-shell GNOME_TAGS='49.0 50.4 51.beta'
test-shell: $(VENV)/dev.stamp
	$(BIN)/pytest tests/system/shell -n 2

test-vm: wheel
	$(BIN)/python -m tests.support.guest.image base
	$(BIN)/pytest tests/system/vm -n 2 --dist loadgroup --durations=10

test-desktop: deb $(VENV)/dev.stamp
	$(BIN)/pytest tests/system/desktop --ignore tests/system/desktop/others
	$(BIN)/pytest tests/system/desktop/others

test-kernel: $(VENV)/dev.stamp
	tests/system/kernel/build-module bookworm trixie forky
	$(BIN)/pytest tests/system/kernel

test-install: deb $(VENV)/dev.stamp
	$(BIN)/pytest tests/system/install

test-boot: deb wheel
	$(BIN)/pytest tests/system/boot

test-pi: $(VENV)/dev.stamp
	$(BIN)/pytest tests/system/pi

soak: $(VENV)/dev.stamp
	$(BIN)/python -m tests.soak

# make mutants SEED=2 COUNT=50
mutants: $(VENV)/dev.stamp
	$(BIN)/pip install --quiet --editable '.[mutants]'
	rm -rf .mutants
	$(BIN)/python -m tests.mutants $(or $(SEED),1) $(or $(COUNT),100)

deb:
	debian/build-in-chroot dist

bench: wheel
	$(BIN)/python -m benchmarks

wheel: $(VENV)/dev.stamp
	rm -f dist/*.whl
	$(BIN)/python -m build --wheel --outdir dist . >/dev/null

prerequisites:
	@scripts/prerequisites $(PYTHON)

$(VENV)/run.stamp: pyproject.toml | prerequisites
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/dev.stamp: $(VENV)/run.stamp
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
