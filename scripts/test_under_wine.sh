#!/bin/sh
# Runs the tests that need no GDAL in Windows's Python, under Wine. It installs what it lacks, into .venv-windows.
# Usage: test_under_wine.sh PYTHON [pytest's arguments]
set -eu
cd "$(dirname "$0")/.."
script=scripts/$(basename "$0")
home=$PWD/.venv-windows python=$1
shift

if ! command -v wine >/dev/null; then
    [ "$(id -u)" = 0 ] && sudo="" || sudo=sudo
    $sudo apt-get update -qq
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends wine wine64 >/dev/null
fi

export WINEPREFIX="$home/wine" WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winedbg.exe=;ucrtbase=n,b'
if ! cmp -s "$script" "$home/installed"; then
    conda=$(command -v micromamba || command -v mamba) || {
        echo "Windows's Python is installed with micromamba or mamba. Get one of them." >&2
        exit 1
    }
    rm -rf "$home"
    CONDA_OVERRIDE_WIN=10 "$conda" create --yes --quiet --prefix "$home/python" --platform win-64 \
        --channel conda-forge python=3.11
    "$python" -m pip install --quiet --target "$home/site" --platform win_amd64 --python-version 3.11 \
        --only-binary=:all: numpy==1.26.4 scipy==1.13.1 pytest colorama spectral threadpoolctl
    wineboot --init
    wine winecfg -v win10
    cp "$script" "$home/installed"
fi

trap 'wineserver --kill || true' EXIT
export WINEPATH="Z:$home/python;Z:$home/python/Library/bin" PYTHONPATH="Z:$home/site"
# Python under Wine does not start on every kind of standard stream, but pipes do.
status=$home/status
true | { wine "$home/python/python.exe" -m pytest -p no:cacheprovider "$@" 2>&1 && echo 0 >"$status" || echo $? >"$status"; } | cat
exit "$(cat "$status")"
