from collections.abc import Iterator
from contextlib import contextmanager

from imaging.errors import ImagingError
from ml_training.datasets import DataError


@contextmanager
def as_data_errors() -> Iterator[None]:
    """`train` and `evaluate` also run without the imaging package's libraries, so they know only DataError."""
    try:
        yield
    except ImagingError as error:
        raise DataError(str(error)) from error
