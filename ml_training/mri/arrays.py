import zlib
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from ml_training.datasets import DataError


def read_arrays(path: Path, *keys: str) -> list[np.ndarray]:
    if not path.is_file():
        raise DataError(f"{path} is missing. docs/research/imaging.md describes the data folder.")
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            return [arrays[key] for key in keys]
    except (KeyError, ValueError, TypeError, EOFError, BadZipFile, zlib.error) as error:
        raise DataError(f"{path} is not an .npz file with the arrays {', '.join(keys)}: {error}") from error
