"""How long the server waits, and whom it tells that it is alive. docs/hosting/settings.md lists the variables."""

import re

from django.core.exceptions import ImproperlyConfigured

from lifelog.settings.base import env


def _seconds(variable: str, default: int) -> float:
    text = env.str(variable, "") or str(default)
    if not (re.fullmatch(r"\d+(\.\d+)?", text, re.ASCII) and 0 < float(text) <= 86400):
        raise ImproperlyConfigured(f"{variable} must be a number of seconds, above 0 and up to 86400")
    return float(text)


DATABASE_WITHIN_S = _seconds("LIFELOG_DATABASE_WITHIN_S", 30)
HUNG_AFTER_S = _seconds("LIFELOG_HUNG_AFTER_S", 30)

HEARTBEAT_EVERY_S = _seconds("LIFELOG_HEARTBEAT_EVERY_S", 60)
HEARTBEAT_URL = env.str("LIFELOG_HEARTBEAT_URL", "").strip()
if HEARTBEAT_URL and not re.fullmatch(r"https?://[^/?#\s]+\S*", HEARTBEAT_URL):
    raise ImproperlyConfigured("LIFELOG_HEARTBEAT_URL must be an address that starts with http:// or https://")
