"""Whether an alarm will reach people, and the links in Lifelog's emails."""

import secrets
from collections import defaultdict
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_required
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from lifelog.accounts.access import Action, patients_of
from lifelog.accounts.models import User
from lifelog.delivery import addresses, mailboxes
from lifelog.delivery.models import TEST, Channel, Delivery, Device, Progress
from lifelog.delivery.selectors import listeners_of, reach_of_device, reach_of_person
from lifelog.delivery.services import available_channels
from lifelog.logins.email_views import LINK_SPENT
from lifelog.logins.holders import holders_of
from lifelog.web.views.logins import form_page
from lifelog.web.views.shell import message_page, user_of

MOST_PATIENTS_SHOWN = 25


def reach_context(user: User) -> dict[str, Any]:
    """For the account page."""
    deliveries = Delivery.objects.filter(user=user)
    # Before the devices, or a test that ends in between would leave a page that neither shows it nor looks again.
    is_testing = deliveries.filter(progress=Progress.PENDING, payload__type=TEST).exists()
    devices = list(Device.objects.filter(user=user).select_related("user").order_by("created_at"))
    in_use = ~Q(login=user) | Q(diary__revision__gt=0)  # a parent's own diary is often empty
    alerted = patients_of(user.pk, Action.RECEIVE_ALERTS).filter(in_use).select_related("login")
    patients = list(alerted.order_by("name", "pk")[:MOST_PATIENTS_SHOWN])
    others = defaultdict(list)
    for listener in listeners_of([patient.pk for patient in patients]):
        if listener.membership.user_id != user.pk:
            others[listener.membership.patient_id].append(listener)
    reach, last_success_at = reach_of_person(devices)
    return {
        "reach": reach,
        "last_success_at": last_success_at,
        "devices": [(device, reach_of_device(device)) for device in devices],
        "deliveries": deliveries.order_by("-created_at")[:5],
        "is_testing": is_testing,
        "others": [(patient, others[patient.pk]) for patient in patients],
        "channels": available_channels(),
        "has_email": any(device.channel == Channel.EMAIL for device in devices),
        "ntfy_servers": [(each, each) for each in settings.NTFY_SERVERS],
        "new_topic": f"lifelog-{secrets.token_hex(10)}",
    }


@never_cache
@require_safe
@login_required
def csrf(request: HttpRequest) -> HttpResponse:
    """For the service worker, which renews a subscription with no page open. Other sites cannot read the answer."""
    return JsonResponse({"token": get_token(request)})


@never_cache
@require_safe
@login_required
def access(request: HttpRequest) -> HttpResponse:
    context = {"title": "Access to your account", "holders": holders_of(user_of(request)), "may_end": True}
    return render(request, "web/holders.html", context)


@never_cache
@form_page
def email_confirm(request: HttpRequest, token: str) -> HttpResponse:
    """It needs the account's login too. Otherwise a stranger who got the email could lift its cap with one click."""
    user = mailboxes.user_to_confirm(token)
    if user is None:
        return message_page(request, "This link has expired", LINK_SPENT, status=404)
    if request.user == user and request.method == "POST":
        addresses.address_confirm(user=user)
        return render(request, "web/holders.html", {"title": "Your address is confirmed", "holders": holders_of(user)})
    stop_link = mailboxes.stop_link(user, "")
    return render(request, "web/email_confirm.html", {"account": user, "stop_link": stop_link})


@csrf_exempt  # the link is the proof, and a mail program posts to it with no page (RFC 8058)
@never_cache
@form_page
def email_stop(request: HttpRequest, token: str) -> HttpResponse:
    """Opening the link changes nothing, since mail programs open links by themselves."""
    if (found := mailboxes.address_to_stop(token)) is None:
        return message_page(request, "This link is not whole", "Copy all of it from the email.", status=404)
    email, mailbox = found
    if request.method == "POST":
        change = addresses.mailbox_resume if "resume" in request.POST else addresses.mailbox_stop
        change(email=email, mailbox=mailbox)
    context = {
        "email": email,
        "is_stopped": mailboxes.STOPPED.is_counting(mailbox),
        "is_confirmed": User.objects.filter(email=email, confirmed_email=email).exists(),
    }
    return render(request, "web/email_stop.html", context)
