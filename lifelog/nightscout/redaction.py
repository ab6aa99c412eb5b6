"""Nightscout's clients put secrets in URLs. This takes them out of every log record, whichever library makes it."""

import logging
import re
from contextlib import suppress
from typing import Any

SECRETS = re.compile(
    r"(?:(?<=secret=)|(?<=token=)|(?<=api-secret: )|(?<=authorization/request/))[^&\s'\"]+"
    r"|[a-z]{10}(?:-|%2d)[0-9a-f]{16}",
    re.IGNORECASE,
)


def redact(text: str) -> str:
    return SECRETS.sub("[hidden]", text)


def redact_logs() -> None:
    make_record = logging.getLogRecordFactory()

    def make_redacted_record(*arguments: Any, **options: Any) -> logging.LogRecord:
        record = make_record(*arguments, **options)
        with suppress(TypeError, ValueError, KeyError):  # the handler reports a message that does not format
            if SECRETS.search(message := record.getMessage()):
                record.msg, record.args = redact(message), ()
        if isinstance(record.exc_info, tuple) and record.exc_info[0]:
            record.exc_text = redact(logging.Formatter().formatException(record.exc_info))
        return record

    logging.setLogRecordFactory(make_redacted_record)
