"""The key pair by which push services know this server (RFC 8292)."""

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from django.conf import settings
from py_vapid import Vapid, b64urlencode


def public_key() -> str:
    return b64urlencode(_keys().public_key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint))


def authorization(origin: str, *, expires: int) -> str:
    contact = f"mailto:{settings.DEFAULT_FROM_EMAIL}"
    if not settings.CONTACT_EMAIL and settings.SITE_URL.startswith("https:"):
        contact = settings.SITE_URL
    return _keys().sign({"aud": origin, "sub": contact, "exp": expires})["Authorization"]


def _keys() -> Vapid:
    keys = Vapid.from_raw(settings.VAPID_PRIVATE_KEY.rstrip("=").encode())
    keys.conf["no-strict"] = True  # its check of the contact refuses a site with a port
    return keys
