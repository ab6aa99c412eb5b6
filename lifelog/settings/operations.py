"""The admin, metrics, logs and retention. docs/hosting/settings.md lists the variables."""

from datetime import timedelta

from django.core.exceptions import ImproperlyConfigured

from lifelog.settings.base import INSTALLED_APPS, MIDDLEWARE, env
from lifelog.settings.pages import TEMPLATES

INSTALLED_APPS += ["lifelog.operations", "django.contrib.admin.apps.SimpleAdminConfig", "django.contrib.messages"]
MIDDLEWARE.append("django.contrib.messages.middleware.MessageMiddleware")
TEMPLATES[0]["OPTIONS"]["context_processors"] += [  # type: ignore[index]
    "django.contrib.auth.context_processors.auth",
    "django.contrib.messages.context_processors.messages",
]

METRICS_TOKEN = env.str("LIFELOG_METRICS_TOKEN", "")
if 0 < len(METRICS_TOKEN) < 20:
    raise ImproperlyConfigured("LIFELOG_METRICS_TOKEN must be at least 20 characters long")


def _days(variable: str, default: int) -> timedelta:
    text = env.str(variable, "") or str(default)
    if not (text.isdecimal() and 1 <= int(text) <= 36500):
        raise ImproperlyConfigured(f"{variable} must be a whole number of days from 1 to 36500")
    return timedelta(days=int(text))


KEEP_FORECASTS = _days("LIFELOG_KEEP_FORECASTS_DAYS", 30)
KEEP_DEVICE_STATUS = _days("LIFELOG_KEEP_DEVICE_STATUS_DAYS", 30)
KEEP_DELIVERIES = _days("LIFELOG_KEEP_DELIVERIES_DAYS", 90)

LOG_PRIVATE = env.bool("LIFELOG_LOG_PRIVATE", False)
_level = env.str("LIFELOG_LOG_LEVEL", "").upper() or "WARNING"
if _level not in ("DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"):
    raise ImproperlyConfigured("LIFELOG_LOG_LEVEL must be DEBUG, INFO, WARNING, ERROR or CRITICAL")

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "lines": {
            "class": "logging.Formatter" if LOG_PRIVATE else "lifelog.operations.logs.DiscreetFormatter",
            "format": "%(asctime)s %(levelname)s %(name)s: %(message)s",
        }
    },
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "lines"}},
    # At DEBUG, libraries write whole messages, frames and queries.
    "root": {"handlers": ["console"], "level": "INFO" if _level == "DEBUG" and not LOG_PRIVATE else _level},
    "loggers": {"lifelog": {"level": _level}, "django": {"handlers": []}, "django.request": {"level": "ERROR"}},
}
