"""The apps, the database, the jobs and the API."""

import secrets
from pathlib import Path
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from lifelog.celery import SLOW_QUEUE
from lifelog.data_dir import prepare_data_dir, stored_secret

env = environ.Env()

DATA_DIR = prepare_data_dir(env.str("LIFELOG_DATA_DIR", ""))
SECRET_KEY = env.str("SECRET_KEY", "") or stored_secret(DATA_DIR / "secret-key", lambda: secrets.token_urlsafe(50))
DEBUG = env.bool("LIFELOG_DEBUG", False)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("ALLOWED_HOSTS", default=[])]
HOST = env.str("LIFELOG_HOST", "127.0.0.1")
PORT = env.str("PORT", "") or "8000"
REGISTRATION_OPEN = env.bool("LIFELOG_REGISTRATION_OPEN", True)
MODEL_DIR = Path(_folder) if (_folder := env.str("LIFELOG_MODEL_DIR", "")) else None

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "rest_framework",
    "knox",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "lifelog.accounts",
    "lifelog.logins",
    "lifelog.diary",
    "lifelog.forecasts",
    "lifelog.alerts",
    "lifelog.assessment",
    "lifelog.delivery",
    "lifelog.sharing",
    "lifelog.foods",
    "lifelog.photos",
    "lifelog.habits",
    "lifelog.imports",
    "lifelog.nightscout",
    "lifelog.ownership",
    "lifelog.erasure",
    "lifelog.insights",
    "lifelog.simulations",
    "lifelog.detections",
    "lifelog.clinic",
    "lifelog.web",
    "lifelog.mri_commands",
    "lifelog.server",
    "lifelog.commands",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "lifelog.urls"
APPEND_SLASH = False
TEMPLATES = [{"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}]
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # served straight from the packages, so there is nothing to collect
TIME_ZONE = "UTC"
USE_I18N = False

# Database

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "lifelog.sqlite3"}
}
_database = DATABASES["default"]
if _database.get("ENGINE") == "django.db.backends.sqlite3":
    # IMMEDIATE makes writers queue up; otherwise one that began by reading fails at once.
    _database["OPTIONS"] = {"transaction_mode": "IMMEDIATE", "timeout": 20, "init_command": "PRAGMA journal_mode=WAL"}
elif _database.get("ENGINE") == "django.db.backends.postgresql":
    _database["ENGINE"] = "lifelog.database"
    _database.setdefault("OPTIONS", {}).setdefault("connect_timeout", 5)
else:
    raise ImproperlyConfigured("DATABASE_URL must start with postgres:// or sqlite://")
_database.update(CONN_MAX_AGE=600, CONN_HEALTH_CHECKS=True)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Jobs and sockets

REDIS_URL = env.str("REDIS_URL", "")
REDIS_PREFIX = env.str("LIFELOG_REDIS_PREFIX", "lifelog")
if REDIS_URL and not REDIS_URL.startswith(("redis://", "rediss://")):
    raise ImproperlyConfigured("REDIS_URL must start with redis:// or rediss://")

_config: dict[str, Any]
CHANNEL_LAYERS: dict[str, dict[str, Any]]
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any]
if REDIS_URL:
    CELERY_BROKER_URL = REDIS_URL
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "global_keyprefix": f"{REDIS_PREFIX}:",
        # An upload must not wait for a dead broker: the sweep picks its work up later.
        "max_retries": 0,
        "socket_connect_timeout": 1,
        "socket_timeout": 3,
        "ack_emulation": False,  # lost work is found again in the database, so Redis need not keep what it hands out
    }
    _host = {"address": REDIS_URL, "socket_timeout": 15, "socket_connect_timeout": 1}
    _config = {"hosts": [_host], "prefix": f"{REDIS_PREFIX}:stream"}
    # One command for each message, where the list-based layer needs eight.
    CHANNEL_LAYERS = {"default": {"BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer", "CONFIG": _config}}
else:
    CELERY_BROKER_URL = "memory://localhost/"
    CELERY_BROKER_TRANSPORT_OPTIONS = {"polling_interval": 0.01}
    _config = {"capacity": 100_000}  # one channel serves every socket
    CHANNEL_LAYERS = {"default": {"BACKEND": "channels.layers.InMemoryChannelLayer", "CONFIG": _config}}

CELERY_TASK_DEFAULT_QUEUE = SLOW_QUEUE
CELERY_DB_REUSE_MAX = 10_000  # or Celery would connect anew for each task
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_PROC_ALIVE_TIMEOUT = 60  # a child loads the network before it reports in
CELERY_BEAT_SCHEDULE: dict[str, Any] = {}  # each app adds its own, with `lifelog.celery.schedule`
CELERY_BEAT_SCHEDULER = "lifelog.server.schedule:Scheduler"  # deadlines live in the database, so beat needs no file

# Accounts and the API

AUTH_USER_MODEL = "accounts.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("MinimumLength", "CommonPassword", "NumericPassword")
]
KNOX_TOKEN_MODEL = "knox.AuthToken"
# Tokens last until revoked: one that expired overnight would cut off a sleeping person's alerts.
REST_KNOX = {"TOKEN_TTL": None, "AUTH_HEADER_PREFIX": "Bearer"}

MAX_BODY_BYTES = 4 * 1024 * 1024
DATA_UPLOAD_MAX_MEMORY_SIZE = MAX_BODY_BYTES
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "lifelog.accounts.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["lifelog.api.parsing.JSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "UNICODE_JSON": False,  # an error may quote input that is not valid Unicode
    "DEFAULT_SCHEMA_CLASS": "lifelog.api.schema.Schema",
    "EXCEPTION_HANDLER": "lifelog.api.problems.handle_exception",
}
SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "Lifelog",
    "DESCRIPTION": "A diabetes diary with glucose forecasts and alerts. Not a medical device; it never advises a dose.",
    "VERSION": "1",
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SCHEMA_PATH_PREFIX": r"/v1(/patients/\{patient_id\}(?=/))?",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "ENUM_NAME_OVERRIDES": {
        "ReadingKind": "lifelog.diary.models.ReadingKind",
        "InsulinKind": "lifelog.diary.models.InsulinKind",
        "BasalKind": "lifelog.diary.models.BasalKind",
        "SuggestionKind": "lifelog.detections.models.SuggestionKind",
        "SuggestionState": "lifelog.detections.models.SuggestionState",
        "AlertKind": "lifelog.alerts.models.AlertKind",
    },
}
