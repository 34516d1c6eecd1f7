# See docs/development.md.

export CARGO_TARGET_DIR ?= target
# A Go older than tests/go.mod asks for then fetches the right toolchain by itself.
export GOTOOLCHAIN := $(if $(filter-out local,$(GOTOOLCHAIN)),$(GOTOOLCHAIN),auto)
# Where deploy/prerequisites.sh links a `go` or `python3` that has only a versioned name.
export TOOLS := $(abspath $(CARGO_TARGET_DIR))/tools
export PATH := $(TOOLS)/bin:$(PATH)

GNMID := $(CARGO_TARGET_DIR)/release/gnmid
QUICK_GNMID := $(CARGO_TARGET_DIR)/quick/gnmid
GNMIC := $(TOOLS)/gnmic
GNMI_CLI := $(TOOLS)/gnmi_cli
PROTO_GENERATOR := $(TOOLS)/proto_generator
TELEGRAF := $(TOOLS)/telegraf
TELEGRAF_VERSION := v1.37.2
TELEGRAF_PLUGINS := custom,inputs.gnmi,outputs.file,serializers.influx
VENV := $(TOOLS)/venv
# Through env, because GNU Make before 4.4 may look commands up in its original PATH.
GO := env go -C tests
FUZZ := tests/fuzz/.driver
OLDEST_RUST := $(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)

.PHONY: help fuzz build run test test-binary lint test-rust test-clients test-go check-install bench \
	bench-check bench-startup bench-build check-container check-oldest-rust corpus deny \
	build-tools test-tools go-clients peers test-models
# Most steps use every core already, and package managers do not run side by side.
.NOTPARALLEL:

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "make %-18s %s\n", $$1, $$2 }' Makefile

build: build-tools ## Build the tuned release binary
	cargo build --release --locked

run: build-tools ## Build quickly and start the built-in device; ARGS adds flags
	cargo build --profile quick --locked --package gnmid
	$(if $(ARGS),,@echo "Try this in another terminal: $(QUICK_GNMID) get /system/state")
	@$(QUICK_GNMID) serve $(ARGS)

# The Go programs are built in the time that cargo leaves a core idle. The clients get the binary
# that the Rust tests have built, since a release build takes longer than they do.
test: test-tools ## Run all that CI runs
	nice $(MAKE) go-clients $(TELEGRAF) peers & go=$$!; \
		$(MAKE) lint test-rust; rust=$$?; wait $$go && exit $$rust
	$(MAKE) test-binary GNMID_BIN=$(CARGO_TARGET_DIR)/debug/gnmid

test-binary: test-clients test-go bench-check ## Run every test that drives the release binary, or GNMID_BIN

lint: test-tools $(VENV)/installed ## Check formatting, lints, types and API docs in Rust, Python and Go
	cargo fmt --all --check
	cargo fmt --manifest-path tests/fuzz/.driver/Cargo.toml --check
	cargo clippy --workspace --all-targets --locked -- -D warnings
	cargo clippy --package gnmid --lib --no-default-features --locked -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --workspace --lib --no-deps --document-private-items --locked
	$(VENV)/bin/ruff check --config tests/pyproject.toml tests deploy
	$(VENV)/bin/ruff format --check --config tests/pyproject.toml tests deploy
	$(VENV)/bin/mypy --config-file tests/pyproject.toml deploy tests/support
	$(GO) vet ./...

deny: ## Check the dependencies' advisories, licences and sources; ARGS picks some of the checks
	@command -v cargo-deny >/dev/null || cargo install --locked cargo-deny
	cargo deny --locked check $(ARGS)

check-oldest-rust: build-tools ## Check that everything compiles with the rust-version in Cargo.toml
	rustup toolchain install $(OLDEST_RUST) --profile minimal --no-self-update
	cargo +$(OLDEST_RUST) check --workspace --all-targets --locked

corpus: test-tools ## Fetch the third-party models that some tests need, into tests/corpus
	env python3 tests/support/fetch_corpus.py

test-rust: build-tools ## Run the Rust tests
	cargo test --workspace --locked

test-clients: $(if $(GNMID_BIN),,build) go-clients $(TELEGRAF) $(VENV)/installed ## Run the client tests; ARGS goes to pytest
	GNMID_BIN="$(or $(GNMID_BIN),$(GNMID))" GNMIC_BIN="$(GNMIC)" GNMI_CLI_BIN="$(GNMI_CLI)" \
		PROTO_GENERATOR_BIN="$(PROTO_GENERATOR)" TELEGRAF_BIN="$(TELEGRAF)" \
		$(VENV)/bin/pytest -c tests/pyproject.toml $(or $(ARGS),tests)

test-models: ## Serve every published set of models on the release binary, and print their table; ARGS goes to pytest
	$(MAKE) test-clients ARGS="tests/interop/test_published_models.py -s -m 'large or not large' $(ARGS)"

# Uncached, since Go does not know that the result depends on the binary.
test-go: $(if $(GNMID_BIN),,build) test-tools ## Run the example of a test in Go
	GNMID_BIN="$(abspath $(or $(GNMID_BIN),$(GNMID)))" $(GO) test -count=1 ./examples

check-install: build-tools ## Check that cargo install and the packaged crates give a working binary
	deploy/check-install.sh

check-container: go-clients ## Build the image and check that it answers; ARGS goes to the build
	GNMIC_BIN="$(GNMIC)" deploy/check-container.sh $(ARGS)

bench: build peers ## Measure gnmid beside its peers; ARGS picks rows, and ARGS=--help tells more
	cargo build --release --locked --package gnmid-bench --example bench
	@$(CARGO_TARGET_DIR)/release/examples/bench --gnmid $(GNMID) --peers $(TOOLS) $(ARGS)

# With --workspace, the generator is the one that `cargo test` has built already.
bench-check: $(if $(GNMID_BIN),,build) peers ## Run every benchmark small, checking its results but not its speed
ifeq ($(shell uname),Linux)
	cargo build --workspace --locked --example bench
	$(CARGO_TARGET_DIR)/debug/examples/bench --gnmid $(or $(GNMID_BIN),$(GNMID)) --peers $(TOOLS) \
		--scale 250 --runs 2
else
	@echo "skipped: the benchmarks need Linux"
endif

fuzz: build-tools ## Run each fuzz target for FUZZ_SECONDS, 300 unless given; TARGETS picks some
	@command -v cargo-fuzz >/dev/null || cargo install --locked cargo-fuzz
	cp Cargo.lock $(FUZZ)
	for name in $(or $(TARGETS),$(notdir $(wildcard tests/fuzz/seeds/*))); do \
		mkdir -p $(FUZZ)/corpus/$$name && \
		cargo fuzz run --fuzz-dir $(FUZZ) --sanitizer none --codegen-units 16 \
			$$name $(FUZZ)/corpus/$$name \
			tests/fuzz/seeds/$$name -- -max_total_time=$(or $(FUZZ_SECONDS),300) -timeout=10 || exit; \
	done

bench-startup: build ## Measure time and memory until the target is ready
	python3 deploy/bench-startup.py $(GNMID)

bench-build: build-tools ## Time a first make run of each of REVISIONS, or HEAD, and measure its streaming
	cargo build --release --locked --package gnmid-bench --example bench
	deploy/bench-build.sh $(CARGO_TARGET_DIR)/release/examples/bench $(or $(REVISIONS),HEAD)

build-tools:
	@deploy/prerequisites.sh build

test-tools:
	@deploy/prerequisites.sh test

go-clients: test-tools
	$(GO) build -o $(GNMIC) ./gnmic
	$(GO) build -o $(GNMI_CLI) github.com/openconfig/gnmi/cmd/gnmi_cli
	$(GO) build -o $(PROTO_GENERATOR) github.com/openconfig/ygot/proto_generator

# Outside tests/go.mod, since Telegraf's dependencies would raise the versions there.
$(TELEGRAF): Makefile | test-tools
	env GOBIN=$(TOOLS) go install -tags $(TELEGRAF_PLUGINS) \
		github.com/influxdata/telegraf/cmd/telegraf@$(TELEGRAF_VERSION)
	@touch $@

peers: test-tools
	$(GO) build -o $(TOOLS)/ ./bench/reference github.com/google/gnxi/gnmi_target

$(VENV)/installed: tests/requirements.txt | test-tools
	@echo "Installing the Python test environment in $(VENV)"
	env python3 -m venv --clear $(VENV)
	$(VENV)/bin/pip install --quiet --no-compile --disable-pip-version-check -r $<
	@touch $@
