#!/bin/sh
# install.sh FOLDER: makes a virtual environment that holds Lifelog, its pinned dependencies and a CPU-only PyTorch.
set -eu
[ $# = 1 ] || { echo "Usage: $0 FOLDER" >&2; exit 2; }
source=$(cd "$(dirname "$0")/.." && pwd)
python=$1/bin/python
export PIP_NO_CACHE_DIR=1

python3 -c 'import sys; sys.exit("Lifelog needs python3 to be 3.11 to 3.14." if sys.version_info < (3, 11) else 0)'
python3 -I "$source/lifelog/installer.py" check
python3 -m venv "$1"
"$python" -I "$source/lifelog/installer.py" torch
"$python" -m pip install --quiet --no-input --disable-pip-version-check --constraint "$source/constraints.txt" "$source"

torch=$("$python" -c 'import importlib.util as u; print(u.find_spec("torch").submodule_search_locations[0])')
rm -rf "$torch/include" "$torch/test" # for building extensions, and PyTorch's own tests
"$python" -P -c 'from predictors.forecaster import Forecaster; Forecaster.load()'
