PYTHON ?= python3
BIN := .venv/bin

each = @for module in $(1); do echo; echo "== $$module"; \
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m $$module || failed=yes; done; [ -z "$$failed" ]

.PHONY: demo ward test lint bench soak test-tools

demo: .venv/installed
	$(BIN)/circadiand demo

ward: .venv/installed
	$(BIN)/circadiand demo --ward

test: .venv/installed-dev test-tools
	$(BIN)/pytest --numprocesses 3 --dist worksteal

# Each prints a table; docs/performance.md and docs/reliability.md say what they measure.
bench: .venv/installed-dev test-tools
	$(call each,benchmarks.hmm benchmarks.epoch benchmarks.commands benchmarks.cwa benchmarks.ssa benchmarks.daemon \
		benchmarks.report benchmarks.results benchmarks.desk benchmarks.clinic)

soak: .venv/installed-dev test-tools
	$(call each,tests.soak.kills tests.soak.disk tests.soak.damage tests.soak.outage tests.soak.clock tests.soak.fleet tests.fuzz)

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
