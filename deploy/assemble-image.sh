#!/usr/bin/env bash
# A step of the Dockerfile: assemble-image.sh ROOT [ARGUMENTS OF gnmid models fetch]
# Puts beside ROOT/usr/bin/gnmid all else that the image has.
set -euo pipefail

root=$1
shift
gnmid=$root/usr/bin/gnmid

chmod 755 "$gnmid"
# Fails, naming the cause, if a prebuilt binary needs other libraries than this base has.
"$gnmid" --version
for library in $(ldd "$gnmid" | grep -o '/[^ ]*'); do
    install -D "$library" "$root$library"
done
for package in libc6 libgcc-s1 libpcre2-8-0; do
    notice=/usr/share/doc/$package/copyright
    [ ! -e "$notice" ] || install -D -m 644 "$notice" "$root$notice"
done

mkdir -p "$root/etc" /writable/gnmid
echo 'gnmid:x:65532:65532::/var/lib/gnmid:/sbin/nologin' >"$root/etc/passwd"
echo 'gnmid:x:65532:' >"$root/etc/group"

install_git() {
    apt-get update -qq && apt-get install -qq --no-install-recommends git ca-certificates
}

[ $# -gt 0 ] || exit 0
if { command -v git >/dev/null || install_git; } &&
    flags=$(timeout 600 "$gnmid" models fetch --cache /tmp/models "$@"); then
    read -r _ folder _ <<<"$flags"
    mkdir -p "$root/usr/share/gnmid"
    cp -RL "$folder" "$root/usr/share/gnmid/openconfig"
    chmod -R a+rX "$root/usr/share/gnmid"
    echo "Upstream OpenConfig is in /usr/share/gnmid/openconfig."
else
    echo "warning: upstream OpenConfig could not be fetched, so the image has the built-in models only" >&2
fi
