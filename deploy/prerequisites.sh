#!/usr/bin/env bash
# Installs what building, or testing too, needs besides Rust. Silent when nothing is missing.
set -euo pipefail
cd "$(dirname "$0")/.."

tools=${TOOLS:-$PWD/target/tools}
PATH=$tools/bin:$PATH

fail() {
    echo "error: $*" >&2
    exit 1
}

case ${1:-} in
build) needs="cc make cmake pkg-config pcre2" ;;
test) needs="cc make cmake pkg-config pcre2 git python go redis-server clippy rustfmt" ;;
*) fail "usage: $0 build|test" ;;
esac
[ "$1:$(uname)" != test:Linux ] || needs+=" iproute2 util-linux"

has() { command -v "$1" >/dev/null; }

present() {
    case $1 in
    # A compiler can be installed without the C library's headers.
    cc) echo '#include <stdio.h>' | "${CC:-cc}" -E - ;;
    pcre2) pkg-config --exists libpcre2-8 ;;
    python) python3 -c 'import ensurepip, venv' ;;
    iproute2) PATH=$PATH:/usr/sbin:/sbin has ip ;;
    util-linux) has unshare && has nsenter && has setpriv ;;
    clippy) cargo clippy --version ;;
    rustfmt) cargo fmt --version ;;
    redis-server) has redis-server && has redis-cli ;;
    *) has "$1" ;;
    esac >/dev/null 2>&1
}

missing() {
    for need in $needs; do
        present "$need" || printf '%s ' "$need"
    done
}

packages() {
    local manager=$1 need
    shift
    for need in "$@"; do
        case $manager:$need in
        apt-get:cc) echo gcc libc6-dev ;;
        apt-get:pcre2) echo libpcre2-dev ;;
        apt-get:python) echo python3 python3-venv ;;
        apt-get:go) echo golang-go ca-certificates ;;
        apt-get:clippy) if debian_rust_web; then echo rust-web-clippy; else echo rust-clippy; fi ;;
        apt-get:rustfmt) if debian_rust_web; then echo rustfmt-web; else echo rustfmt; fi ;;
        # It holds the server's program too. The package redis-server would start a service.
        apt-get:redis-server) echo redis-tools ;;
        dnf:redis-server | brew:redis-server) echo redis ;;
        dnf:cc | brew:cc) echo gcc ;;
        dnf:pkg-config) echo pkgconf-pkg-config ;;
        dnf:iproute2) echo iproute ;;
        dnf:pcre2) echo pcre2-devel ;;
        dnf:python) echo python3 ;;
        dnf:go) echo golang ;;
        brew:pkg-config) echo pkgconf ;;
        brew:clippy | brew:rustfmt) echo rust ;;
        *) echo "$need" ;;
        esac
    done | xargs
}

# Debian has two Rust toolchains, and the tools of one would remove the other's compiler.
debian_rust_web() { dpkg -s rustc-web >/dev/null 2>&1; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        fail "there is no sudo; run this as root: $*"
    fi
}

apt_options=(-q)

apt_update() {
    [ -n "${apt_is_updated:-}" ] || as_root apt-get "${apt_options[@]}" update -qq
    apt_is_updated=yes
}

apt_install() {
    apt_update
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get "${apt_options[@]}" install -qq --no-install-recommends "$@"
}

# Shows apt this Debian release's backports for the rest of this run; the system's sources stay as they are.
add_backports() {
    local release mirror list=$tools/backports.list
    release=$(. /etc/os-release && [ "$ID" = debian ] && echo "$VERSION_CODENAME") || return 1
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' "Codename: $release" | head -n 1)
    [ -n "$mirror" ] || return 1
    echo "Looking in $release-backports"
    mkdir -p "$tools"
    { cat /etc/apt/sources.list 2>/dev/null || true; echo "deb $mirror $release-backports main"; } >"$list"
    apt_options=(-o "Dir::Etc::SourceList=$list")
    apt_is_updated=
}

install() {
    local manager names
    for manager in apt-get dnf brew; do
        has $manager || continue
        read -ra names <<<"$(packages $manager "$@")"
        echo "Installing with $manager: ${names[*]}"
        case $manager in
        apt-get) apt_install "${names[@]}" ;;
        dnf) as_root dnf install -y "${names[@]}" ;;
        brew) brew install "${names[@]}" ;;
        esac
        return
    done
    fail "install these and try again: $* (in Debian: $(packages apt-get "$@"); in Fedora: $(packages dnf "$@"))"
}

# Installs the newest apt package that matches $1, for releases whose default version is too old.
install_versioned() {
    has apt-get || return 1
    apt_update
    package=$(apt-cache "${apt_options[@]}" search --names-only "$1" | cut -d ' ' -f 1 | sort -V | tail -n 1)
    [ -n "$package" ] || return 1
    echo "Installing with apt-get: $package"
    apt_install "$package"
}

link() {
    mkdir -p "$tools/bin"
    ln -sf "$1" "$tools/bin/$2"
}

has cargo || fail "install Rust first; rustup is the usual way"

if [ "$1" = test ] && has rustup; then
    for component in clippy rustfmt; do
        present $component && continue
        echo "Installing with rustup: $component"
        rustup component add $component
    done
fi

read -ra absent <<<"$(missing)"
if [ ${#absent[@]} -gt 0 ]; then
    install "${absent[@]}"
    # Debian's server is this program under another name.
    if ! has redis-server && has redis-check-rdb; then
        link "$(command -v redis-check-rdb)" redis-server
    fi
    [ -z "$(missing)" ] || fail "still missing after the installation: $(missing)"
fi
[ "$1" = test ] || exit 0

if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    install_versioned '^python3\.1[1-9]-venv$' ||
        fail "the tests need Python 3.11 or later as python3, and this is $(python3 --version)"
    link "/usr/bin/${package%-venv}" python3
fi

# From 1.21 on, Go fetches the toolchain that go.mod asks for.
go_version=$(GOTOOLCHAIN=local go version | cut -d ' ' -f 3)
if [[ $go_version =~ ^go1\.([0-9]+) ]] && [ "${BASH_REMATCH[1]}" -lt 21 ]; then
    recent_go='^golang-1\.(2[1-9]|[3-9][0-9])-go$'
    install_versioned "$recent_go" || { add_backports && install_versioned "$recent_go"; } ||
        fail "the tests need Go 1.21 or later on PATH, and this is $go_version"
    package=${package%-go}
    link "/usr/lib/go-${package#golang-}/bin/go" go
fi
