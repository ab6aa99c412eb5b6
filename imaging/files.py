"""Reading ends in data or in a one-line error; writing leaves every file or none."""

import logging
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from imaging.errors import ImagingError

SUFFIXES = {".gz", ".bz2", ".nii", ".hdr", ".img", ".mgz", ".mgh", ".png", ".jpg", ".jpeg", ".dcm", ".ima", ".mat"}
TALKATIVE_LOGGERS = ("nibabel.global", "pydicom")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    loggers = {logging.getLogger(name): logging.getLogger(name).level for name in TALKATIVE_LOGGERS}
    try:
        for logger in loggers:
            logger.setLevel(logging.CRITICAL + 1)
        if not path.is_file():
            raise ImagingError("this is a folder, not a file" if path.is_dir() else "there is no such file")
        if not path.stat().st_size:
            raise ImagingError("the file is empty")
        with warnings.catch_warnings(action="ignore"):
            yield
    except ImagingError as error:
        raise ImagingError(f"{path}: {error}") from error
    except PermissionError as error:
        raise ImagingError(f"{path}: {error.strerror}") from error
    except Exception as error:  # on damaged bytes, the decoders raise errors of every type
        raise ImagingError(f"{path}: the file is damaged or cut short ({str(error)[:150]})") from error
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Puts the input's name before any refusal."""
    try:
        yield
    except ImagingError as error:
        raise ImagingError(f"{path}: {error}") from error


@contextmanager
def all_or_nothing(out_dir: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """A scratch folder, whose files move into `out_dir` only if the block ends well."""
    made: list[Path] = []
    try:
        made = [folder for folder in (out_dir, *out_dir.parents) if not folder.exists()]
        out_dir.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".part-", dir=out_dir) as scratch:
            yield Path(scratch)
            moves = {draft: out_dir / draft.name for draft in Path(scratch).iterdir()}
            kept = {path.resolve() for path in inputs}
            for target in moves.values():
                if target.is_dir() or target.resolve() in kept:
                    raise ImagingError(f"a result would overwrite {target}: choose another output folder")
            for draft, target in moves.items():
                draft.replace(target)
    except OSError as error:
        raise ImagingError(f"cannot write to {out_dir}: {error.strerror or error}") from error
    finally:
        for folder in made:
            with suppress(OSError):  # it stays unless it is empty
                folder.rmdir()


def output_names(paths: Iterable[Path]) -> list[str]:
    """Each file's name without its format's suffixes, numbered where two would clash."""
    names, taken = [], set()
    for path in paths:
        while path.suffix.lower() in SUFFIXES:
            path = Path(path.stem)
        name, count = path.name, 1
        while name.casefold() in taken:
            count += 1
            name = f"{path.name}-{count}"
        taken.add(name.casefold())
        names.append(name)
    return names
