"""What the database says that sockets should have, in a few queries for any number of them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any
from uuid import UUID

from knox.models import AuthToken

from lifelog.accounts.access import Action, permitted
from lifelog.accounts.models import Role
from lifelog.alerts.models import Alert
from lifelog.queries import compiled
from lifelog.stream.logins import Login, is_still_valid

Revisions = dict[str, int]  # of open alerts, by id


def standing_of(logins: Sequence[Login]) -> tuple[dict[Login, Revisions], set[UUID]]:
    """The open alerts of each login that is still valid, and the users who see someone else's data."""
    user_ids = {login.user_id for login in logins}
    users_by_patient = defaultdict(list)
    for user_id, patient_id in _hearing(user_ids):
        users_by_patient[patient_id].append(user_id)
    by_user: dict[UUID, Revisions] = defaultdict(dict)
    for patient_id, alert_id, revision in _open_alerts(users_by_patient):
        for user_id in users_by_patient[patient_id]:
            by_user[user_id][str(alert_id)] = revision

    valid_tokens = {key for (key,) in _tokens(user_ids)}
    valid = [each for each in logins if each.token_key in valid_tokens or (each.session_key and is_still_valid(each))]
    return {login: by_user[login.user_id] for login in valid}, {user_id for (user_id,) in _following(user_ids)}


@compiled
def _hearing(user_ids: Collection[UUID]) -> Any:
    return permitted(Action.RECEIVE_ALERTS).filter(user_id__in=user_ids).values_list("user_id", "patient_id")


@compiled
def _open_alerts(patient_ids: Collection[UUID]) -> Any:
    alerts = Alert.objects.filter(patient_id__in=patient_ids, resolved_at=None)
    return alerts.values_list("patient_id", "pk", "revision")


@compiled
def _tokens(user_ids: Collection[UUID]) -> Any:
    return AuthToken.objects.filter(user_id__in=user_ids, user__is_active=True).values_list("pk")


@compiled
def _following(user_ids: Collection[UUID]) -> Any:
    return permitted(Action.VIEW).filter(user_id__in=user_ids).exclude(role=Role.OWNER).values_list("user_id")
