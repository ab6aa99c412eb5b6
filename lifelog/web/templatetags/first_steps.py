from typing import Any

from django import template

from lifelog.accounts.models import Patient, Role, User
from lifelog.web.first_steps import Checklist, checklist_of
from lifelog.web.views.first_steps import owner_to_lead

MOST_DIARIES_LISTED = 10

register = template.Library()


@register.simple_tag(takes_context=True)
def unfinished_checklist(context: Any) -> Checklist | None:
    owner = owner_to_lead(context["request"], context["patient"])
    checklist = checklist_of(owner, context["now"]) if owner else None
    return checklist if checklist and checklist.next else None


@register.filter
def owned_diaries(user: User) -> list[Patient]:
    owned = Patient.objects.filter(memberships__user=user, memberships__role=Role.OWNER).select_related("login")
    return list(owned.order_by("created_at")[:MOST_DIARIES_LISTED])
