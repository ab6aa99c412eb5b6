#!/bin/sh
# install.sh FOLDER: makes a virtual environment that holds Lifelog, its pinned dependencies and a CPU-only PyTorch.
set -eu
source=$(cd "$(dirname "$0")/.." && pwd)
python=$1/bin/python
install() { "$python" -m pip install --quiet --no-cache-dir --disable-pip-version-check -c "$source/constraints.txt" "$@"; }

python3 -m venv "$1"

# Alone and first, so that a CUDA build is caught before it brings its gigabytes of libraries.
install --no-deps ${TORCH_INDEX_URL:+--index-url "$TORCH_INDEX_URL"} torch
torch=$("$python" -c 'import importlib.util as u; print(u.find_spec("torch").submodule_search_locations[0])')
if ! grep -Eq '^cuda\b.*= None$' "$torch/version.py"; then
    echo "This is a CUDA build of PyTorch. Set TORCH_INDEX_URL to an index of its CPU builds." >&2
    exit 1
fi

install "$source"
rm -rf "$torch/include" "$torch/test" # for building extensions, and PyTorch's own tests
"$python" -P -c 'from predictors.forecaster import Forecaster; Forecaster.load()'
