#!/usr/bin/env bash
# Builds the image, with any arguments as flags of the build, and checks it as a user would.
# ENGINE is docker or podman, with its global flags. RUN_FLAGS go to each `run`.
set -euo pipefail
cd "$(dirname "$0")/.."

read -ra engine <<<"${ENGINE:-$(command -v docker || echo podman)}"
read -ra run_flags <<<"${RUN_FLAGS:-}"
gnmic=${GNMIC_BIN:-target/tools/gnmic}
image=gnmid-check
container=
# Podman's default format has no place for a health check.
export BUILDAH_FORMAT=docker

remove() { [ -z "$container" ] || "${engine[@]}" rm --force --volumes "$container" >/dev/null; }
trap remove EXIT

fail() {
    echo "error: $*" >&2
    "${engine[@]}" logs "$container" >&2
    exit 1
}

eventually() {
    for _ in $(seq 120); do
        "$@" >/dev/null 2>&1 && return
        sleep 0.5
    done
    fail "this never succeeded: $*"
}

start() {
    remove
    container=$("${engine[@]}" run --detach --read-only --cap-drop ALL "${run_flags[@]}" "$@" $image)
}

inspect() { "${engine[@]}" inspect --format "$1" "$container"; }

is_healthy() {
    # Without systemd, podman runs no check by itself. Docker has no such command.
    "${engine[@]}" healthcheck run "$container" || true
    [ "$(inspect '{{.State.Health.Status}}')" = healthy ]
}

"${engine[@]}" build --file deploy/Dockerfile --tag $image "$@" .

start --network none --env GNMID_NO_AUTH=true --env GNMID_DATA_DIR=/var/lib/gnmid --volume /var/lib/gnmid
eventually is_healthy
[ "$(inspect '{{.Config.User}}')" = 65532:65532 ] || fail "the user is not gnmid"
"${engine[@]}" exec "$container" gnmid set /system/config/hostname=kept >/dev/null
"${engine[@]}" stop "$container" >/dev/null
[ "$(inspect '{{.State.ExitCode}}')" = 0 ] || fail "it did not stop cleanly"
"${engine[@]}" start "$container" >/dev/null
eventually is_healthy
reply=$("${engine[@]}" exec "$container" gnmid get /system/config/hostname)
[[ $reply == *kept* ]] || fail "the volume lost the configuration: $reply"
echo "ok: healthy, not root, stops cleanly and keeps its configuration"

address=127.0.0.1:${PORT:-19339}
start --network host --env GNMID_LISTEN="$address"
eventually is_healthy
reply=$("$gnmic" --address "$address" --skip-verify get --path /interfaces/interface/state/name)
[[ $reply == *Ethernet48* ]] || fail "gnmic's Get lacks Ethernet48: $reply"
echo "ok: gnmic gets an answer on $address"
echo "The image $image has $(("$("${engine[@]}" image inspect --format '{{.Size}}' $image)" / 1000000)) MB."
