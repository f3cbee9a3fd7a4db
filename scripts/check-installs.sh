#!/bin/sh
# Install into a clean environment from a wheel, then from the last commit's git URL, and run the demo outside
# the checkout. The first browser journey runs against the wheel.
set -eu
project=$(pwd) scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
"$1" -m build --quiet --outdir "$scratch" >/dev/null
"$1" -m venv "$scratch/env"
cd "$scratch"
for source in "$scratch"/needs-*.whl "git+file://$project"; do
    env/bin/pip install --quiet --disable-pip-version-check --constraint "$project/constraints.txt" "$source"
    env/bin/needs demo --out run
    test -s run/overview.pdf
    test -s run/hospitals/r2-h1-river-plain-general.pdf
    case $source in *.whl)
        (cd "$project" && NEEDS_COMMAND="$scratch/env/bin/needs" "$1" -m pytest --quiet tests/app/test_journey.py -k from_two_weeks) ;;
    esac
    env/bin/pip uninstall --quiet --yes needs
    rm -r run
    echo "The demo runs when installed from ${source##*/}."
done
