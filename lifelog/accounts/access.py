"""The one place that decides what a user may do with a patient. Routes and sockets all ask here."""

from collections.abc import Collection
from enum import Enum, auto
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from rest_framework.exceptions import NotFound, PermissionDenied

from lifelog.accounts.models import USUAL_ALERT_MODE, AlertMode, Membership, Patient, Role, User
from lifelog.queries import compiled


class Action(Enum):
    VIEW = auto()
    LOG = auto()
    UPLOAD = auto()  # import files
    RECEIVE_ALERTS = auto()
    ADVISE = auto()  # comment, and set nutrition targets
    KEEP_NOTES = auto()  # write private notes
    SIMULATE = auto()  # run what-ifs
    MANAGE = auto()
    HAND_OVER = auto()


ROLES_THAT_MAY = {
    Action.VIEW: (Role.OWNER, Role.CAREGIVER, Role.FOLLOWER, Role.DIETITIAN),
    Action.LOG: (Role.OWNER, Role.CAREGIVER),
    Action.UPLOAD: (Role.OWNER, Role.CAREGIVER),
    Action.ADVISE: (Role.OWNER, Role.DIETITIAN),
    Action.KEEP_NOTES: (Role.DIETITIAN,),
    Action.SIMULATE: (Role.OWNER, Role.CAREGIVER, Role.DIETITIAN),
    Action.MANAGE: (Role.OWNER,),
    Action.HAND_OVER: (),
}
_KEEPER = Q(is_keeper=True)
OTHERS_WHO_MAY = {
    Action.LOG: _KEEPER,
    Action.UPLOAD: _KEEPER | Q(role=Role.DIETITIAN, may_upload=True),
    Action.MANAGE: _KEEPER,
    Action.HAND_OVER: _KEEPER,
}


def permitted(action: Action) -> QuerySet[Membership]:
    """Every pair of user and patient for which the action is allowed."""
    memberships = Membership.objects.filter(user__is_active=True)
    if action is Action.RECEIVE_ALERTS:
        silent_roles = [role for role, mode in USUAL_ALERT_MODE.items() if mode == AlertMode.NEVER]
        return memberships.exclude(Q(chosen_alerts=AlertMode.NEVER) | Q(chosen_alerts="", role__in=silent_roles))
    return memberships.filter(Q(role__in=ROLES_THAT_MAY[action]) | OTHERS_WHO_MAY.get(action, Q()))


def patients_of(user_id: UUID, action: Action) -> QuerySet[Patient]:
    return Patient.objects.filter(pk__in=permitted(action).filter(user_id=user_id).values("patient_id"))


def user_ids_of(patient_id: UUID, action: Action) -> list[UUID]:
    return [user_id for _, user_id in _user_ids([patient_id], action=action)]


def users_by_patient(patient_ids: Collection[UUID], action: Action) -> dict[UUID, list[UUID]]:
    users: dict[UUID, list[UUID]] = {patient_id: [] for patient_id in patient_ids}
    for patient_id, user_id in _user_ids(patient_ids, action=action):
        users[patient_id].append(user_id)
    return users


def members_by_patient(patient_ids: Collection[UUID], action: Action) -> dict[UUID, list[Membership]]:
    """For many patients in one query. Each has a list, in the order in which its members joined."""
    members: dict[UUID, list[Membership]] = {patient_id: [] for patient_id in patient_ids}
    for member in _members(patient_ids, action=action):
        members[member.patient_id].append(member)
    return members


def patient_for(user: User, reference: str, action: Action) -> Patient:
    """The patient that an id or `me` names. One whom the user may not see does not exist."""
    try:
        patient_id = user.own_patient_id if reference == "me" else UUID(reference)
    except ValueError:
        patient_id = None
    if patient_id:
        for patient in _patient(user.pk, patient_id, action=action):
            return patient
        if patients_of(user.pk, Action.VIEW).filter(pk=patient_id).exists():
            raise PermissionDenied("Your role with this patient does not allow that.")
    raise NotFound("There is no such patient.")


@compiled
def _user_ids(patient_ids: Collection[UUID], *, action: Action) -> Any:
    return permitted(action).filter(patient_id__in=patient_ids).values_list("patient_id", "user_id")


@compiled
def _members(patient_ids: Collection[UUID], *, action: Action) -> Any:
    return permitted(action).filter(patient_id__in=patient_ids).order_by("pk")


@compiled
def _patient(user_id: UUID, patient_id: UUID, *, action: Action) -> Any:
    return patients_of(user_id, action).filter(pk=patient_id)
