#!/bin/sh
# Installs what `make demo` or `make test` needs on Debian 12 or 13, and skips what is there.
# Usage: set_up.sh [test]
set -eu
cd "$(dirname "$0")/.."

packages="qgis python3-qgis qgis-providers python3-gdal python3-scipy python3-pyqtgraph python3-venv
    libopenblas0-pthread fonts-dejavu-core ca-certificates"
[ "${1:-}" != test ] || packages="$packages xvfb xauth"

if command -v dpkg-query >/dev/null; then
    missing=""
    for package in $packages; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    if [ -n "$missing" ]; then
        echo "Installing:$missing"
        [ "$(id -u)" = 0 ] && sudo="" || sudo=sudo
        $sudo apt-get update -qq
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
    fi
elif ! /usr/bin/python3 -c 'import qgis.core' 2>/dev/null; then
    echo "This is not Debian: install QGIS with its Python bindings, SciPy and pyqtgraph first." >&2
    exit 1
fi

# Only the system's Python sees QGIS.
.venv/bin/python -c 'import qgis' 2>/dev/null || /usr/bin/python3 -m venv --clear --system-site-packages .venv

if [ "${1:-}" = test ] && ! cat pyproject.toml metadata.txt | cmp -s - .venv/installed; then
    # The system's GDAL and SciPy are built against its NumPy, so pip must not replace that.
    numpy=$(/usr/bin/python3 -c 'import numpy; print(numpy.__version__)')
    .venv/bin/python -m pip install --quiet "numpy==$numpy" --editable '.[test]'
    cat pyproject.toml metadata.txt >.venv/installed
fi
