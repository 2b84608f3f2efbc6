export CARGO_TARGET_DIR ?= target

VENV := target/venv
NPM_LOCK := node_modules/.package-lock.json
SHELL_SCRIPTS := .ci/run $(wildcard scripts/*.sh)

.PHONY: run test bench package check-installs format test-needs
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
	cd tests && npm run lint
	shellcheck $(SHELL_SCRIPTS)
	cd ui && npm run lint && npm run check && npm test
	cargo clippy --all-targets --locked -- -D warnings
	cargo test --locked
	cargo build --locked
	$(VENV)/bin/pytest -n auto tests

# ONLY="gates storage" picks modules of tests/bench. BINARY=PATH measures that file instead of a new release build.
bench: test-needs
	@scripts/install-needs.sh bench
ifndef BINARY
	cargo build --release --locked --bins --examples
endif
	@PYTHONPATH=tests $(VENV)/bin/python -m bench --binary "$(or $(BINARY),$(CARGO_TARGET_DIR)/release/lanyard)" $(ONLY)

package:
	@scripts/install-needs.sh package
	cargo build --release --locked
	scripts/package.sh "$(CARGO_TARGET_DIR)/release"

# ONLY="deb cargo headless" picks among the ways to install.
check-installs: test-needs package
	scripts/check-installs.sh $(ONLY)

format: test-needs
	cargo fmt --all
	$(VENV)/bin/ruff check --select I --fix tests
	$(VENV)/bin/ruff format tests
	cd tests && npm run format
	cd ui && npm run format

test-needs:
	@scripts/install-needs.sh test
	@$(MAKE) --no-print-directory --silent $(VENV)/installed ui/$(NPM_LOCK) tests/$(NPM_LOCK)

$(VENV)/installed: $(wildcard tests/requirements.txt tests/*/requirements.txt)
	@echo "Installing the Python test packages into $(VENV)."
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --disable-pip-version-check $(addprefix --requirement ,$^)
	touch $@

%/$(NPM_LOCK): %/package-lock.json
	@echo "Installing the npm packages of $* into $*/node_modules."
	cd $* && npm ci --no-audit --no-fund
