"""A server that no generated address can make contact anything."""

from lifelog.settings import *  # noqa: F403

EMAIL_ENABLED, EMAIL_BACKEND = True, "django.core.mail.backends.dummy.EmailBackend"
PUSH_SERVICES, FCM_CREDENTIALS = [], ""
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
RATE_LIMITS = False
