export CARGO_TARGET_DIR ?= target

VENV := target/venv
NPM_LOCK := node_modules/.package-lock.json
SHELL_SCRIPTS := .ci/run $(wildcard scripts/*.sh)
PYTEST := $(VENV)/bin/pytest -n auto
LINTING_CARGO := RUSTC_WORKSPACE_WRAPPER="$(CURDIR)/scripts/rustc-with-clippy.sh" cargo

LAST_RELEASE := 7a72307
RELEASE_BINARY ?= $(CARGO_TARGET_DIR)/releases/$(LAST_RELEASE)/lanyard

.PHONY: run check test lint test-build check-targets check-releases check-clients bench package check-installs format test-needs

run:
	@scripts/install-needs.sh run
	cargo build --release --locked
	@scripts/open.sh "$(CARGO_TARGET_DIR)/release"

# For each change: every lint, and every test but the slow ones and those that open the window.
check: lint test-build
	$(LINTING_CARGO) test --locked --quiet --tests
	cd ui && npm test
	$(PYTEST) tests --ignore tests/window -m "not slow"

test: lint test-build
	$(LINTING_CARGO) test --locked --quiet
	cd ui && npm test
	$(PYTEST) tests

# Clippy runs as part of test-build.
lint: test-needs
	cargo fmt --all --check
	$(VENV)/bin/ruff format --check tests
	$(VENV)/bin/ruff check tests
	cd tests && npm run lint
	shellcheck $(SHELL_SCRIPTS)
	cd ui && npm run lint && npm run check

test-build: test-needs
	$(LINTING_CARGO) build --locked --all-targets

# Type-checks and lints for macOS and Windows, from Linux. ONLY=TRIPLE picks one.
check-targets:
	@scripts/install-needs.sh check-targets
	scripts/check-targets.sh $(ONLY)

# RELEASE_BINARY=PATH takes that file as the last release's `lanyard`, instead of building it from git.
check-releases: test-needs $(RELEASE_BINARY)
	$(LINTING_CARGO) build --locked --bin lanyard
	RELEASE_BINARY="$(RELEASE_BINARY)" $(PYTEST) tests/releases

$(CARGO_TARGET_DIR)/releases/%/lanyard: | test-needs
	scripts/build-release.sh $* "$(@D)"

# The real Claude Code, Codex and Gemini CLIs (800 MB), with a scripted model. The namespace has loopback alone.
check-clients: test-needs tests/clients/$(NPM_LOCK)
	$(LINTING_CARGO) build --locked --bin lanyard
	unshare --map-root-user --net $(VENV)/bin/pytest tests/clients

# ONLY="gates storage" picks modules of tests/bench. BINARY=PATH measures that file instead of a new build.
bench: test-needs
	@scripts/install-needs.sh bench
ifndef BINARY
	cargo build --profile dist --locked --bins --examples
endif
	@PYTHONPATH=tests $(VENV)/bin/python -m bench --binary "$(or $(BINARY),$(CARGO_TARGET_DIR)/dist/lanyard)" $(ONLY)

package:
	@scripts/install-needs.sh package
	cargo build --profile dist --locked
	scripts/package.sh "$(CARGO_TARGET_DIR)/dist"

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
	@$(MAKE) --no-print-directory --silent --jobs=3 $(VENV)/installed ui/$(NPM_LOCK) tests/$(NPM_LOCK)

$(VENV)/installed: $(wildcard tests/requirements.txt tests/*/requirements.txt)
	@echo "Installing the Python test packages into $(VENV)."
	python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --no-compile --disable-pip-version-check $(addprefix --requirement ,$^)
	touch $@

%/$(NPM_LOCK): %/package-lock.json
	@echo "Installing the npm packages of $* into $*/node_modules."
	cd $* && npm ci --no-audit --no-fund
