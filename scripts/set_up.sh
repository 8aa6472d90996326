#!/bin/sh
# Makes the virtual environment VENV for `make demo` or `make test`, and skips what is there.
# It lies over the active environment if that has QGIS, and else over Debian's packages, which it installs.
# Usage: set_up.sh VENV [test]
set -eu
cd "$(dirname "$0")/.."
venv=$1 purpose=${2:-}

if [ "$venv" = .venv ]; then
    python=/usr/bin/python3 # Only the system's Python sees Debian's QGIS.
    packages="qgis python3-qgis qgis-providers python3-gdal python3-scipy python3-pyqtgraph python3-venv
        libopenblas0-pthread fonts-dejavu-core ca-certificates"
    [ "$purpose" != test ] || packages="$packages xvfb xauth"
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
    elif ! $python -c 'import qgis.core' 2>/dev/null; then
        echo "No QGIS was found. Create and activate the environment in environment.yml, and try again." >&2
        exit 1
    fi
else
    python=python
fi

base='import os, sys; print(os.path.realpath(sys.base_prefix))'
if [ "$("$venv/bin/python" -c "$base" 2>/dev/null)" != "$($python -c "$base")" ]; then
    $python -m venv --clear --system-site-packages "$venv"
fi

if [ "$purpose" = test ] && ! cat pyproject.toml metadata.txt | cmp -s - "$venv/installed"; then
    # GDAL and SciPy are built against the NumPy beside them, so pip must not replace that.
    numpy=$($python -c 'import numpy; print(numpy.__version__)')
    "$venv/bin/python" -m pip install --quiet "numpy==$numpy" --editable '.[test]'
    cat pyproject.toml metadata.txt >"$venv/installed"
fi
