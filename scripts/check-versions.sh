#!/bin/sh
# Run the quick tests with the oldest version of every dependency that pyproject.toml allows.
# With PYTHON_LATER set to a later Python, also run them there with the newest versions.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

run_tests() {
    python=$1 name=$2
    shift 2
    "$python" -m venv "$scratch/$name"
    "$scratch/$name/bin/python" -m pip install --quiet --disable-pip-version-check "$@" --editable '.[dask,sql]' \
        aiosmtpd axe-playwright-python hypothesis openpyxl playwright pypdf pytest pytest-xdist trustme xlwt
    OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 "$scratch/$name/bin/python" -m pytest --quiet --numprocesses auto --dist loadscope -m "not slow"
}

sed -n 's/^    "\(.*\)>=\(.*\)",$/\1==\2/p' pyproject.toml >"$scratch/floors.txt"
test -s "$scratch/floors.txt"
run_tests "$1/python" floors --constraint "$scratch/floors.txt"
if [ -n "${PYTHON_LATER:-}" ]; then
    run_tests "$PYTHON_LATER" later
fi
