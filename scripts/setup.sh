#!/usr/bin/env bash
# Install whatever a make target needs and this Debian or Ubuntu still lacks.
# usage: setup.sh demo|test|lint|newest
set -euo pipefail
cd "$(dirname "$0")/.."

# QGIS's bindings belong to this Python, which may not be the first on PATH.
PYTHON=/usr/bin/python3
PYQT6="PyQt6==6.8.1 PyQt6-Qt6==6.8.2"
QGIS="qgis python3-qgis python3-gdal python3-scipy python3-shapely python3-pyproj python3-jinja2
      python3-matplotlib python3-venv libopenblas0-pthread fonts-dejavu-core"
TESTING="git xvfb xauth xdotool poppler-utils postgresql python3-setuptools python3-wheel"
# Ubuntu has Chromium only as a snap. The tests that need these skip where they are absent.
WHERE_PACKAGED="chromium postgresql-postgis"

as_root() {
    if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

missing() {
    for package in "$@"; do
        dpkg-query --show --showformat '${Status}\n' "$package" 2>/dev/null |
            grep -q 'ok installed' || echo "$package"
    done
}

packaged() {
    for package in "$@"; do
        if LC_ALL=C apt-cache policy "$package" | grep 'Candidate: [0-9]' >/dev/null; then
            echo "$package"
        fi
    done
}

# usage: install_packages REQUIRED [OPTIONAL]
# shellcheck disable=SC2046,SC2086
install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian or Ubuntu, so install the likes of these yourself:" $1 >&2
        return
    fi
    local required optional
    required=$(missing $1)
    optional=$(missing ${2:-})
    if [ -z "$required" ] && apt-get indextargets | grep . >/dev/null; then
        optional=$(packaged $optional)
    fi
    [ -n "$required$optional" ] || return 0
    echo "Installing" $required $optional
    as_root apt-get update --quiet
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install --yes --quiet \
        --no-install-recommends $required $(packaged $optional)
}

pip_install() {
    "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
}

make_environment() {
    if ! .venv/bin/python -c 'import pip' 2>/dev/null; then
        "$PYTHON" -m venv --clear --system-site-packages .venv
    fi
    # QGIS finds a plugin by the name of its folder, and the checkout may have any name.
    mkdir -p .venv/plugins
    [ .venv/plugins/trigpoint -ef . ] || ln -sfn ../.. .venv/plugins/trigpoint
    # Debian's pyproj looks for its data under the environment's prefix.
    mkdir -p .venv/share
    [ -e .venv/share/proj ] || ln -sfn /usr/share/proj .venv/share/proj
}

install_tools() {
    if ! cmp -s requirements-dev.txt .venv/requirements-dev.txt; then
        pip_install .venv --requirement requirements-dev.txt
        cp requirements-dev.txt .venv/
    fi
}

install_project() {
    local found
    found=$(.venv/bin/python -I -c 'import trigpoint; print(trigpoint.__path__[0])' 2>/dev/null) || true
    # Without --no-deps pip might replace the numpy that QGIS was built against.
    [ "$found" -ef . ] || pip_install .venv --no-deps --editable .
    # Where PYTHONDONTWRITEBYTECODE is set, every command would compile the source again.
    .venv/bin/python -m compileall -q __init__.py __main__.py core plugin
}

# In a folder of its own, where neither QGIS nor matplotlib can mix it with Qt 5.
# shellcheck disable=SC2086
install_pyqt6() {
    [ -d .venv/pyqt6/PyQt6 ] || pip_install .venv --target .venv/pyqt6 $PYQT6
}

case "${1:-}" in
demo)
    install_packages "$QGIS"
    make_environment
    ;;
lint)
    install_packages "$QGIS"
    make_environment
    install_tools
    ;;
test)
    install_packages "$QGIS $TESTING" "$WHERE_PACKAGED"
    make_environment
    install_tools
    install_project
    install_pyqt6
    ;;
newest)
    install_packages "python3-venv git poppler-utils" chromium
    [ -x build/newest/bin/pip ] || "$PYTHON" -m venv build/newest
    pip_install build/newest --upgrade --upgrade-strategy eager \
        --requirement requirements-dev.txt setuptools wheel --editable .
    build/newest/bin/pip list 2>/dev/null | grep -iE '^(numpy|scipy|shapely|pyproj|matplotlib) '
    ;;
*)
    echo "usage: $0 demo|test|lint|newest" >&2
    exit 2
    ;;
esac
