"""Logs that say where and what kind, but not what value.

A database error quotes its row, a URL holds a token, and Celery repeats a task's error. No pattern can recognise all
health data, so whatever may hold a value is left out: the text of an exception, a request's path, and the arguments of
other libraries' messages. The arguments of Lifelog's own messages are shown, and must be ids and names from the code.
"""

import logging
import os
import re
import sys
import threading
import traceback
import warnings
from collections.abc import Mapping
from typing import Any

HIDDEN = "[hidden]"
PLACEHOLDER = re.compile(r"%(?:\((\w+)\))?[-+#0 ]*\d*(?:\.\d+)?([a-zA-Z%])")
SAFE_ARGUMENTS = {"celery": ("name", "id", "runtime", "description")}  # by library; these are of a task
# For a message that a library formatted itself, where words and values cannot be told apart.
LOOKS_LIKE_A_VALUE = re.compile(r"""[<{\[(].*|(?<!\w)(['"]).*?\1|\S*[\d@=/]\S*|[\w-]{24,}""")

logger = logging.getLogger(__name__)


class DiscreetFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        shown = logging.makeLogRecord(vars(record) | {"msg": _message(record), "args": None, "exc_text": None})
        return super().format(shown)

    def formatException(self, exc_info: Any) -> str:
        error, parts, seen = exc_info[1], [], set()
        while isinstance(error, BaseException) and id(error) not in seen:
            seen.add(id(error))
            frames = "".join(traceback.format_tb(error.__traceback__))
            parts.append(f"Traceback (most recent call last):\n{frames}{describe(error)}")
            error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        return "\nwhich led to\n".join(reversed(parts))


def describe(error: BaseException) -> str:
    """Its type, and whatever it says apart from values."""
    kind = f"{type(error).__module__}.{type(error).__qualname__}".removeprefix("builtins.")
    facts = [getattr(error, "sqlite_errorname", None)]
    if isinstance(error, OSError) and isinstance(error.errno, int) and not kind.startswith("ssl."):
        facts = [os.strerror(error.errno)]
    elif isinstance(error, ImportError | NameError | AttributeError):
        facts = [error.name]
    elif kind.startswith("psycopg2.") and (details := getattr(error, "diag", None)):
        facts = [details.sqlstate, details.table_name, details.column_name, details.constraint_name]
        if kind == "psycopg2.OperationalError" and not details.sqlstate:  # no connection, so no row either
            facts = [str(error).partition("\n")[0]]
    return ": ".join([kind, *filter(None, facts)])


def log_the_uncaught() -> None:
    """Python writes these straight to standard error, values and all."""

    def log(error: BaseException | None) -> None:
        if not isinstance(error, SystemExit):
            logger.critical("Uncaught error", exc_info=error)

    def warn(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any) -> None:
        logger.warning("%s at %s:%s", category.__name__, filename, lineno)

    sys.excepthook = lambda kind, error, frames: log(error)
    threading.excepthook = lambda failure: log(failure.exc_value)
    sys.unraisablehook = lambda failure: log(failure.exc_value)
    warnings.showwarning = warn


def _message(record: logging.LogRecord) -> str:
    library = record.name.partition(".")[0]
    if library == "django" and (request := getattr(record, "request", None)):
        route = getattr(getattr(request, "resolver_match", None), "route", None)
        return (
            f"Answered {getattr(record, 'status_code', '')} at {'an unknown route' if route is None else f'/{route}'}"
        )
    if not isinstance(record.msg, str):
        return describe(record.msg) if isinstance(record.msg, BaseException) else HIDDEN
    if library != "lifelog" and not record.args:
        return LOOKS_LIKE_A_VALUE.sub(HIDDEN, record.msg.partition("\n")[0])
    named = record.args if isinstance(record.args, Mapping) else {}
    in_order = iter(record.args if isinstance(record.args, tuple) else ())

    def fill(place: re.Match[str]) -> str:
        name, conversion = place.groups()
        if conversion == "%":
            return "%"
        value = named.get(name, HIDDEN) if name else next(in_order, HIDDEN)
        if isinstance(value, BaseException):
            return describe(value)
        return str(value) if library == "lifelog" or name in SAFE_ARGUMENTS.get(library, ()) else HIDDEN

    return PLACEHOLDER.sub(fill, record.msg)
