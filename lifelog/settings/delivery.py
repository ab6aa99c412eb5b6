"""How alerts leave the server. docs/hosting/settings.md lists the variables."""

import hmac
import re
from base64 import urlsafe_b64encode
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from lifelog.data_dir import stored_secret
from lifelog.settings.base import DATA_DIR, SECRET_KEY, SPECTACULAR_SETTINGS, env

SITE_URL = env.str("LIFELOG_SITE_URL", "").rstrip("/")
if SITE_URL and not re.fullmatch(r"https?://[^/?#@\s]+", SITE_URL):
    raise ImproperlyConfigured("LIFELOG_SITE_URL must be a scheme and a host, such as https://lifelog.example.org")

FORECAST_WITHIN_S = env.float("LIFELOG_FORECAST_WITHIN_S", 5.0)
DELIVERY_TIMEOUT_S = env.float("LIFELOG_DELIVERY_TIMEOUT_S", 10.0)
if not DELIVERY_TIMEOUT_S > 0:
    raise ImproperlyConfigured("LIFELOG_DELIVERY_TIMEOUT_S must be above 0")

# Web Push


def _first_vapid_key() -> str:
    # Derived, so that machines with one SECRET_KEY agree; then stored, so that a new SECRET_KEY ends no subscription.
    return urlsafe_b64encode(hmac.digest(SECRET_KEY.encode(), b"lifelog vapid key", "sha256")).decode().rstrip("=")


VAPID_PRIVATE_KEY = env.str("LIFELOG_VAPID_KEY", "") or stored_secret(DATA_DIR / "vapid-key", _first_vapid_key)
if not re.fullmatch(r"[\w-]{43}=?", VAPID_PRIVATE_KEY, re.ASCII):
    raise ImproperlyConfigured("LIFELOG_VAPID_KEY, or vapid-key in the data folder, must be 32 bytes in base64url")
CONTACT_EMAIL = env.str("LIFELOG_CONTACT_EMAIL", "")
PUSH_SERVICES = [
    "https://fcm.googleapis.com",
    "https://jmt17.google.com",  # of Chromium builds other than stable
    "https://*.push.services.mozilla.com",
    "https://*.push.apple.com",
    "https://*.notify.windows.com",
    *(origin.strip().rstrip("/").lower() for origin in env.list("LIFELOG_EXTRA_PUSH_SERVICES", default=[])),
]
if not all(re.fullmatch(r"https?://(\*\.)?[a-z0-9.-]+(:\d+)?", origin) for origin in PUSH_SERVICES):
    raise ImproperlyConfigured("LIFELOG_EXTRA_PUSH_SERVICES must be origins, such as https://push.example.org")

# Firebase Cloud Messaging

FCM_CREDENTIALS = env.str("LIFELOG_FCM_CREDENTIALS", "")
FCM_URL = env.str("LIFELOG_FCM_URL", "https://fcm.googleapis.com").rstrip("/")

# Pushover and ntfy

PUSHOVER_TOKEN = env.str("LIFELOG_PUSHOVER_TOKEN", "")
if PUSHOVER_TOKEN and not re.fullmatch(r"[A-Za-z0-9]{30}", PUSHOVER_TOKEN):
    raise ImproperlyConfigured("LIFELOG_PUSHOVER_TOKEN must be an application's API token, of 30 letters and digits")
PUSHOVER_URL = env.str("LIFELOG_PUSHOVER_URL", "https://api.pushover.net").rstrip("/")
NTFY_SERVERS = [origin.strip().rstrip("/").lower() for origin in env.list("LIFELOG_NTFY_SERVERS", default=[])]
if not all(re.fullmatch(r"https?://[a-z0-9.-]+(:\d+)?", origin) for origin in NTFY_SERVERS):
    raise ImproperlyConfigured("LIFELOG_NTFY_SERVERS must be origins, such as https://ntfy.sh")

# Email


def email_settings(url: str) -> dict[str, Any]:
    """Port 465 speaks TLS from its first byte, so any other scheme than smtp+ssl would wait there in vain."""
    found = env.email_url_config(url)
    return found | ({"EMAIL_USE_SSL": True, "EMAIL_USE_TLS": False} if found["EMAIL_PORT"] == 465 else {})


EMAIL_ENABLED = bool(env.str("EMAIL_URL", ""))
if EMAIL_ENABLED:
    globals().update(email_settings(env.str("EMAIL_URL")))
EMAIL_TIMEOUT = DELIVERY_TIMEOUT_S
DEFAULT_FROM_EMAIL = CONTACT_EMAIL or "lifelog@localhost"

SPECTACULAR_SETTINGS["ENUM_NAME_OVERRIDES"] |= {
    "Role": "lifelog.accounts.models.Role",
    "InvitedRole": "lifelog.sharing.models.INVITED_ROLES",
    "Sensitivity": "predictors.low_warning.SENSITIVITIES",
    "Channel": "lifelog.delivery.models.Channel",
    "Reach": "lifelog.delivery.selectors.Reach",
    "HolderKind": "lifelog.logins.holders.HolderKind",
}
