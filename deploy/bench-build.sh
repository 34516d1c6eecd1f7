#!/usr/bin/env bash
# For each git revision, times a first `make run` and measures how fast its binary streams.
# Usage: bench-build.sh LOAD_GENERATOR REVISION...; `make bench-build` supplies the generator.
set -euo pipefail
cd "$(dirname "$0")/.."

generator=$1
shift
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# A compiler cache, or the calling make's variables, would spoil the measurement.
unset CARGO_TARGET_DIR MAKEFLAGS RUSTC_WRAPPER
TIMEFORMAT='first make run: %0R s, with %0U s of user and %0S s of system time'

for revision in "$@"; do
    echo "## $revision"
    tree=$(mktemp -d "$scratch/tree.XXXXXX")
    git archive "$revision" | tar -x -C "$tree"
    cargo fetch --quiet --locked --manifest-path "$tree/Cargo.toml"
    time CARGO_TERM_QUIET=true make --silent -C "$tree" run ARGS=--help >/dev/null
    # Only one profile has been built, and which one depends on the revision.
    "$generator" --gnmid "$tree"/target/*/gnmid --peers "$scratch" --no-peers on-change one-leaf once
done
