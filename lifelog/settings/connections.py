"""The services that Lifelog fetches readings from. docs/hosting/settings.md lists the variables."""

import re

from django.core.exceptions import ImproperlyConfigured

from lifelog.settings.base import INSTALLED_APPS, SPECTACULAR_SETTINGS, env

INSTALLED_APPS.append("lifelog.connections")
SPECTACULAR_SETTINGS["ENUM_NAME_OVERRIDES"] |= {
    "ConnectionService": "lifelog.connections.models.Service",
    "ConnectionState": "lifelog.connections.models.State",
}


def _listed(variable: str) -> list[str]:
    return [each.strip().rstrip("/").lower() for each in env.list(variable, default=[]) if each.strip()]


def _origins(variable: str) -> list[str]:
    origins = _listed(variable)
    if not all(re.fullmatch(r"https?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?", each) for each in origins):
        raise ImproperlyConfigured(f"{variable} takes a scheme, a host and perhaps a port, such as https://example.org")
    return origins


def _by_region(variable: str, hosts: dict[str, str]) -> dict[str, str]:
    replacement = next(iter(_origins(variable)), None)
    return {region: replacement or f"https://{host}" for region, host in hosts.items()}


CONNECTIONS_OFF = _listed("LIFELOG_CONNECTIONS_OFF")
if set(CONNECTIONS_OFF) - {"dexcom", "libre", "nightscout"}:
    raise ImproperlyConfigured("LIFELOG_CONNECTIONS_OFF takes any of dexcom, libre and nightscout, with commas between")

DEXCOM_ORIGINS = _by_region(
    "LIFELOG_DEXCOM_URL", {"us": "share2.dexcom.com", "ous": "shareous1.dexcom.com", "jp": "share.dexcom.jp"}
)
LIBRE_ORIGINS = _by_region(
    "LIFELOG_LIBRE_URL",
    {each: f"api-{each}.libreview.io" for each in ("eu", "eu2", "us", "ae", "ap", "au", "ca", "de", "fr", "jp", "la")}
    | {"ru": "api.libreview.ru", "cn": "api-cn.myfreestyle.cn"},
)
LIBRE_VERSION = env.str("LIFELOG_LIBRE_VERSION", "") or "4.16.0"
if not re.fullmatch(r"[0-9]+(\.[0-9]+)+", LIBRE_VERSION):
    raise ImproperlyConfigured("LIFELOG_LIBRE_VERSION must be a version such as 4.16.0")
PRIVATE_NIGHTSCOUT_SITES = _origins("LIFELOG_PRIVATE_NIGHTSCOUT_SITES")

CONNECTIONS_KEY = env.str("LIFELOG_CONNECTIONS_KEY", "")
if 0 < len(CONNECTIONS_KEY) < 32:
    raise ImproperlyConfigured("LIFELOG_CONNECTIONS_KEY must be at least 32 characters long")
CONNECTION_TIMEOUT_S = env.float("LIFELOG_CONNECTION_TIMEOUT_S", 10.0)
if not 0 < CONNECTION_TIMEOUT_S <= 60:
    raise ImproperlyConfigured("LIFELOG_CONNECTION_TIMEOUT_S must be above 0, and at most 60")
