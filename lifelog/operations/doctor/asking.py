"""One HTTP request, with what `requests` does not show: the certificate, and the answer to an upgrade."""

import http.client
import ssl
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import certifi
from cryptography import x509
from django.utils import timezone

from lifelog.operations.logs import describe

ANSWER_WITHIN_S = 5
MOST_BYTES = 65_536


class NoAnswer(Exception):
    """Its text says why, and holds no address."""


class BadCertificate(NoAnswer):
    pass


@dataclass(frozen=True)
class Answer:
    status: int
    location: str
    body: bytes
    clock_ahead: timedelta | None  # of ours, by its Date header
    certificate: x509.Certificate | None


def ask(origin: str, path: str, headers: dict[str, str] | None = None) -> Answer:
    """A GET that follows no redirect."""
    try:
        with closing(_connection(origin)) as connection:
            connection.connect()
            presented = connection.sock.getpeercert(True) if isinstance(connection.sock, ssl.SSLSocket) else None
            connection.request("GET", path, headers=headers or {})
            with connection.getresponse() as response:
                ahead = _clock_ahead(response.headers.get("Date", ""))
                certificate = x509.load_der_x509_certificate(presented) if presented else None
                location = response.headers.get("Location", "")
                return Answer(response.status, location, response.read(MOST_BYTES), ahead, certificate)
    except ssl.SSLCertVerificationError as error:
        raise BadCertificate(error.verify_message.rstrip(".")) from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise NoAnswer(why(error)) from error


def why(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "it timed out"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not valid: {error.verify_message}"
    if isinstance(error, ssl.SSLError):
        return "no TLS connection could be made"
    return (isinstance(error, OSError) and error.strerror) or describe(error)


def _connection(origin: str) -> http.client.HTTPConnection:
    parts = urlsplit(origin)
    place = parts.netloc.rpartition("@")[2]
    if parts.scheme != "https":
        return http.client.HTTPConnection(place, timeout=ANSWER_WITHIN_S)
    trust = ssl.create_default_context()
    trust.load_verify_locations(certifi.where())  # python.org's Python for macOS knows no authority by itself
    return http.client.HTTPSConnection(place, timeout=ANSWER_WITHIN_S, context=trust)


def _clock_ahead(date: str) -> timedelta | None:
    with suppress(ValueError):
        theirs: datetime = parsedate_to_datetime(date)
        return theirs.replace(tzinfo=theirs.tzinfo or UTC) - timezone.now()
    return None
