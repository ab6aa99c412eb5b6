"""The first-use checklist's own page, and its answers."""

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.views.decorators.http import require_POST
from rest_framework.exceptions import APIException, PermissionDenied

from lifelog.accounts.access import Action, patient_for
from lifelog.accounts.models import Membership, Patient, Role
from lifelog.web.first_steps import checklist_answer, checklist_of, is_hidden
from lifelog.web.views.shell import home_patient_id, message_page, user_of
from lifelog.web.views.visit import Visit, patient_page


@patient_page(Action.MANAGE)
def page(visit: Visit) -> HttpResponse:
    owner = _owner(visit.request, visit.patient)
    return visit.render("first_steps", checklist=checklist_of(owner, visit.now), is_hidden=is_hidden(owner))


@require_POST
@login_required
def answer(request: HttpRequest, patient_id: str) -> HttpResponse:
    try:
        owner = _owner(request, patient_for(user_of(request), patient_id, Action.MANAGE))
    except APIException as refusal:
        return message_page(request, "Not saved", str(refusal.detail), status=refusal.status_code)
    given, _, step = request.POST.get("answer", "").partition(" ")
    checklist_answer(owner=owner, answer=given, step=step, now=timezone.now())
    return redirect(f"/patients/{owner.patient_id}{'' if given == 'hide' else '/start'}")


def owner_to_lead(request: HttpRequest, patient: Patient) -> Membership | None:
    """The visitor, if the checklist should be put before them unasked.

    A follower, a dietitian and a parent each have a diary of their own too, which they have no reason to set up.
    """
    owner = _ownership(request, patient)
    if owner is None or is_hidden(owner):
        return None
    is_unused = patient.pk == user_of(request).own_patient_id and home_patient_id(request) != patient.pk
    return None if is_unused else owner


def _ownership(request: HttpRequest, patient: Patient) -> Membership | None:
    owners = Membership.objects.filter(user=user_of(request), patient=patient, role=Role.OWNER)
    return owners.select_related("patient").first()


def _owner(request: HttpRequest, patient: Patient) -> Membership:
    if owner := _ownership(request, patient):
        return owner
    raise PermissionDenied("Alarms are set up by the diary's owner, once you have handed it over.")
