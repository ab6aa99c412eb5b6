"""Uploader secrets: making them, and finding the one that a request carries."""

import hashlib
import re
import secrets
import string
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Patient, User
from lifelog.nightscout.models import UploaderSecret

HASHED = re.compile(r"[0-9a-f]{40}|[0-9a-f]{128}")
NOTE_USE_EVERY = timedelta(minutes=1)


def secret_create(*, patient: Patient, user: User, name: str, read_only: bool = False) -> tuple[UploaderSecret, str]:
    """The secret's record, and the secret itself, which cannot be read again."""
    # Shaped like a Nightscout access token, so that it fits an app's box for either a secret or a token.
    secret = "".join(secrets.choice(string.ascii_lowercase) for _ in range(10)) + "-" + secrets.token_hex(8)
    digests = {f"{kind}_digest": _hash("sha256", _hash(kind, secret)) for kind in ("sha1", "sha512")}
    return UploaderSecret.objects.create(
        patient=patient, made_by=user, name=name, read_only=read_only, **digests
    ), secret


def secret_find(presented: str) -> UploaderSecret | None:
    """By the secret itself, its SHA-1 or its SHA-512. It works only while its maker could make it again."""
    presented = presented.strip().lower()
    digest = _hash("sha256", presented if HASHED.fullmatch(presented) else _hash("sha1", presented))
    found = UploaderSecret.objects.filter(Q(sha1_digest=digest) | Q(sha512_digest=digest)).select_related("patient")
    secret, now = found.first(), timezone.now()
    if not secret or not permitted(Action.MANAGE).filter(user=secret.made_by_id, patient=secret.patient).exists():
        return None
    if secret.last_used_at is None or now - secret.last_used_at > NOTE_USE_EVERY:
        UploaderSecret.objects.filter(pk=secret.pk).update(last_used_at=now)
    return secret


def rejection_note(*, secret: UploaderSecret, reason: str) -> None:
    UploaderSecret.objects.filter(pk=secret.pk).update(last_rejection=reason[:300], last_rejection_at=timezone.now())


def _hash(kind: str, text: str) -> str:
    return hashlib.new(kind, text.encode(errors="replace")).hexdigest()
