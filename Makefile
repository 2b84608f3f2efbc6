export CARGO_TARGET_DIR ?= target

VENV := target/venv
SHELL_SCRIPTS := .ci/run $(wildcard scripts/*.sh)

.PHONY: run test format test-needs
.NOTPARALLEL:

run:
	@scripts/install-needs.sh run
	cargo build --release --locked
	@scripts/open.sh "$(CARGO_TARGET_DIR)/release"

# The quick checks come first.
test: test-needs
	cargo fmt --all --check
	$(VENV)/bin/ruff format --check tests
	$(VENV)/bin/ruff check tests
	shellcheck $(SHELL_SCRIPTS)
	cd ui && npm run lint && npm run check && npm test
	cargo clippy --all-targets --locked -- -D warnings
	cargo test --locked
	cargo build --locked
	$(VENV)/bin/pytest tests

format: test-needs
	cargo fmt --all
	$(VENV)/bin/ruff check --select I --fix tests
	$(VENV)/bin/ruff format tests
	cd ui && npm run format

test-needs:
	@scripts/install-needs.sh test
	@$(MAKE) --no-print-directory --silent $(VENV)/installed ui/node_modules/.package-lock.json

$(VENV)/installed: $(wildcard tests/requirements.txt tests/*/requirements.txt)
	@echo "Installing the Python test packages into $(VENV)."
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check $(addprefix --requirement ,$^)
	touch $@

ui/node_modules/.package-lock.json: ui/package-lock.json
	@echo "Installing the window's npm packages into ui/node_modules."
	cd ui && npm ci --no-audit --no-fund
