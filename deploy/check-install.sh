#!/usr/bin/env bash
# Checks that both ways of distributing gnmid give a binary that needs nothing of the repository.
# The risk is yang/ and proto/, which reach the crates through symlinks.
set -euo pipefail
cd "$(dirname "$0")/.."

repository=$PWD
scratch=$(mktemp -d)
server=
export CARGO_INCREMENTAL=0
trap '[ -z "$server" ] || kill "$server"; rm -rf "$scratch"' EXIT

# A copy of the debug build saves compiling the dependencies. Our own crates are cleaned out of
# it, or cargo would take them for the git checkout's and build nothing.
built=${CARGO_TARGET_DIR:-target}
export CARGO_TARGET_DIR=$scratch/target
mkdir -p "$CARGO_TARGET_DIR/debug"
for part in CACHEDIR.TAG debug/.fingerprint debug/build debug/deps; do
    [ ! -e "$built/$part" ] || cp -pR "$built/$part" "$CARGO_TARGET_DIR/$part"
done
crates=$(grep -L '^publish = false' crates/*/Cargo.toml | cut -d / -f 2)
for name in $crates; do
    cargo clean --quiet --package "$name"
done

check() {
    local binary=$1 origin=$2 line
    cd "$(mktemp -d "$scratch/run.XXXXXX")"
    mkfifo stdout
    "$binary" serve --listen 127.0.0.1:0 >stdout &
    server=$!
    read -r -t 60 line <stdout
    expect "/interfaces/interface[name=Ethernet48]/config/name" Ethernet48
    expect gnmi.schemas:/protobuf-typemap /interfaces/interface/config
    kill "$server"
    wait "$server"
    server=
    cd "$repository"
    echo "ok: the binary from $origin serves the built-in device"
}

expect() {
    local reply
    reply=$("$binary" get --address "${line#listening on }" "$1")
    [[ $reply == *"$2"* ]] && return
    echo "error: a Get of $1 lacks $2: $reply" >&2
    exit 1
}

cargo install --debug --locked --root "$scratch/git" \
    --git "file://$repository" --rev "$(git rev-parse HEAD)" gnmid
check "$scratch/git/bin/gnmid" "cargo install --git"

# Verification would build each crate by itself; the build below covers them all at once.
# shellcheck disable=SC2046,SC2086
cargo package --quiet $(printf -- '--package %s ' $crates) --locked --allow-dirty --no-verify
patches=()
for name in $crates; do
    mkdir "$scratch/$name"
    tar -xzmf "$CARGO_TARGET_DIR/package/$name"-[0-9]*.crate -C "$scratch/$name" --strip-components 1
    [ "$name" = gnmid ] || patches+=(--config "patch.crates-io.$name.path='$scratch/$name'")
done
# The workspace's profiles are not packaged, and other settings would rebuild every dependency.
sed -n '/^\[profile/,$p' Cargo.toml >"$scratch/profiles.toml"
cargo build --manifest-path "$scratch/gnmid/Cargo.toml" --config "$scratch/profiles.toml" "${patches[@]}"
check "$CARGO_TARGET_DIR/debug/gnmid" "cargo package"
