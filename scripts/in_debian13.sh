#!/usr/bin/env bash
# Run a command on a copy of this checkout in Debian 13, which has QGIS 3.40.
# usage: in_debian13.sh COMMAND ...
#
# The system is bootstrapped once, bare, so `make test` in it also proves the set-up.
# Delete the folder to start afresh.
set -euo pipefail
cd "$(dirname "$0")/.."
SYSTEM=${TRIGPOINT_DEBIAN13:-${XDG_CACHE_HOME:-$HOME/.cache}/trigpoint/debian13}

if [ "$(id -u)" != 0 ]; then
    exec sudo env TRIGPOINT_DEBIAN13="$SYSTEM" scripts/in_debian13.sh "$@"
fi

bootstrap() {
    if ! command -v mmdebstrap >/dev/null; then
        apt-get update --quiet
        apt-get install --yes --quiet mmdebstrap debian-archive-keyring
    fi
    local mirror
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    mkdir -p "$(dirname "$SYSTEM")"
    rm -rf --one-file-system "$SYSTEM.part"
    # Without a mirror of the host's, as on Ubuntu, mmdebstrap takes its default.
    unshare --mount mmdebstrap --variant=apt --include=make,ca-certificates \
        trixie "$SYSTEM.part" ${mirror:+"$mirror"}
    # Packages must not start their services.
    printf '#!/bin/sh\nexit 101\n' >"$SYSTEM.part/usr/sbin/policy-rc.d"
    chmod +x "$SYSTEM.part/usr/sbin/policy-rc.d"
    mkdir -p "$SYSTEM.part/src" "$SYSTEM.part/var/cache/venv"
    mv "$SYSTEM.part" "$SYSTEM"
}

# The mounts are private to this run, and vanish with it.
enter() {
    mount -t proc proc "$SYSTEM/proc"
    mount --rbind /dev "$SYSTEM/dev"
    mount -t tmpfs tmpfs "$SYSTEM/src"
    mkdir -p "$SYSTEM/src/checkout/.venv"
    tar --create --exclude=./.venv --exclude=./build --exclude=__pycache__ --exclude='.*_cache' \
        --warning=no-file-changed . | tar --extract --no-same-owner --directory "$SYSTEM/src/checkout" ||
        [ $? = 1 ]
    mount --bind "$SYSTEM/var/cache/venv" "$SYSTEM/src/checkout/.venv"
    if [ -d ../shared ]; then
        mkdir "$SYSTEM/src/shared"
        mount --bind -o ro ../shared "$SYSTEM/src/shared"
    fi
    # Inside, names resolve and certificates are trusted as they are on the host.
    cp --dereference /etc/resolv.conf /etc/hosts "$SYSTEM/etc/"
    cp --dereference /etc/ssl/certs/ca-certificates.crt "$SYSTEM/etc/ssl/certs/"
    exec chroot "$SYSTEM" env --chdir=/src/checkout --unset=TMPDIR \
        HOME=/root LANG=C.UTF-8 LC_ALL=C.UTF-8 PATH=/usr/sbin:/usr/bin "$@"
}

if [ "${1:-}" = --enter ]; then
    enter "${@:2}"
fi
[ -d "$SYSTEM" ] || bootstrap
exec unshare --mount scripts/in_debian13.sh --enter "$@"
