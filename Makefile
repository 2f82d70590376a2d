PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint test-tools

demo: .venv/installed
	$(BIN)/circadiand demo

test: .venv/installed-dev test-tools
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-tools: | $(BIN)/pip # both may need apt
	@for tool in influxd mosquitto dbus-daemon owserver openssl git systemd-analyze chromium; do \
		PATH="$$PATH:/usr/sbin" command -v $$tool >/dev/null || missing=yes; done; \
		[ -z "$$missing" ] || scripts/debian-install influxdb mosquitto dbus-daemon owserver openssl git \
			systemd chromium fonts-dejavu-core

$(BIN)/pip:
	@$(PYTHON) -c "import ensurepip" 2>/dev/null || scripts/debian-install python3-venv ca-certificates
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ .venv/installed
