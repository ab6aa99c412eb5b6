"""Passwords, rate limits, proxies and TLS. docs/hosting/security.md explains them."""

from ipaddress import ip_network
from urllib.parse import urlsplit

from django.core.exceptions import ImproperlyConfigured

from lifelog.settings.base import ALLOWED_HOSTS, MIDDLEWARE, REST_FRAMEWORK, SPECTACULAR_SETTINGS, env
from lifelog.settings.delivery import SITE_URL

AUTHENTICATION_BACKENDS = ["lifelog.accounts.guessing.GuardedBackend"]
SESSION_ENGINE = "lifelog.accounts.sessions"

RATE_LIMITS = env.bool("LIFELOG_RATE_LIMITS", True)
REST_FRAMEWORK["DEFAULT_THROTTLE_CLASSES"] = ["lifelog.api.rates.RateThrottle"]
REST_FRAMEWORK["DEFAULT_METADATA_CLASS"] = None  # the OpenAPI document says what OPTIONS would
SPECTACULAR_SETTINGS["SERVE_AUTHENTICATION"] = []  # so that an old token does not hide the manual
MIDDLEWARE.append("lifelog.web.middleware.PageRates")

try:
    TRUSTED_PROXIES = [
        str(ip_network(each.strip())) for each in env.list("LIFELOG_TRUSTED_PROXIES", default=["127.0.0.1", "::1"])
    ]
except ValueError as error:
    raise ImproperlyConfigured(f"LIFELOG_TRUSTED_PROXIES must be addresses or networks: {error}") from None

if _site_host := urlsplit(SITE_URL).hostname:
    ALLOWED_HOSTS.append(f"[{_site_host}]" if ":" in _site_host else _site_host)

if SITE_URL.startswith("https://"):
    SECURE_SSL_REDIRECT = True
    SECURE_SSL_HOST = urlsplit(SITE_URL).netloc
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]  # asked for from behind the proxy
    SECURE_HSTS_SECONDS = 365 * 24 * 60 * 60
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
