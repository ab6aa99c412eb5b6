"""Signing up, logging in, passwords and invitations."""

from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib import auth
from django.contrib.auth import views as auth_views
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from rest_framework.exceptions import APIException, ValidationError

from lifelog.accounts.models import Role
from lifelog.accounts.serializers import RegistrationSerializer
from lifelog.accounts.services import user_register
from lifelog.api.problems import Refused, field_errors
from lifelog.api.validation import validated
from lifelog.insights.selectors import name_of
from lifelog.sharing.services import invitation_accept, invitation_find
from lifelog.web.forms import LoginForm, SignUpForm
from lifelog.web.views.shell import message_page, next_url, user_of

SHARED_COMPUTER_LOGIN_S = 0  # until the browser closes


class Login(auth_views.LoginView):
    template_name = "web/login.html"
    form_class = LoginForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        may = {"may_sign_up": settings.REGISTRATION_OPEN, "may_reset": settings.EMAIL_ENABLED}
        return super().get_context_data(**context) | may

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        self.request.session.set_expiry(None if form.cleaned_data["stay"] else SHARED_COMPUTER_LOGIN_S)
        return response


@never_cache
def sign_up(request: HttpRequest) -> HttpResponse:
    if not settings.REGISTRATION_OPEN:
        return message_page(request, "Sign-up is closed", "Ask this server's operator for an account.", status=403)
    form = SignUpForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            values = validated(RegistrationSerializer(data=form.cleaned_data))
            del values["device_name"]
            auth.login(request, user_register(**values))
            return HttpResponseRedirect(next_url(request))
        except (ValidationError, Refused) as refusal:
            for error in refusal.errors if isinstance(refusal, Refused) else field_errors(refusal.detail):
                form.add_error(error.field if error.field in form.fields else None, error.detail)
    return render(request, "web/sign_up.html", {"form": form, "next": next_url(request)})


class PasswordChange(auth_views.PasswordChangeView):
    template_name = "web/form.html"
    success_url = "/account"
    extra_context = {"title": "Change your password", "text": "Your other browsers will need to log in again."}


class PasswordReset(auth_views.PasswordResetView):
    template_name = "web/form.html"
    email_template_name = "web/password_reset_email.txt"
    subject_template_name = "web/password_reset_subject.txt"
    extra_context = {"title": "Reset your password"}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if not settings.EMAIL_ENABLED:
            text = "This server sends no email. Ask its operator to set a new password for you."
            return message_page(request, "No reset by email", text, status=404)
        site = urlsplit(settings.SITE_URL or request.build_absolute_uri("/"))
        self.extra_email_context = {"site": f"{site.scheme}://{site.netloc}"}
        return super().dispatch(request, *args, **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        super().form_valid(form)
        text = "If there is an account with that address, a link is on its way. It works for two hours."
        return message_page(self.request, "Check your email", text, status=200)

    def get_success_url(self) -> str:
        return settings.LOGIN_URL


class PasswordChoose(auth_views.PasswordResetConfirmView):
    template_name = "web/form.html"
    success_url = "/login"
    extra_context = {"title": "Choose a new password"}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        spent = {"title": "This link has expired", "text": "It works once, and for two hours. Ask for a new one."}
        return super().get_context_data(**context) | ({} if self.validlink else spent)


@never_cache
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    """Opening the link changes nothing, since mail and chat programs open links by themselves."""
    try:
        if request.method == "POST":
            if not request.user.is_authenticated:
                return redirect_to_login(request.path)
            membership = invitation_accept(token=token, user=user_of(request))
            return redirect("/patients" if membership.role == Role.DIETITIAN else f"/patients/{membership.patient_id}")
        found = invitation_find(token=token)
    except APIException as refusal:
        return message_page(request, "This invitation cannot be used", str(refusal.detail), status=refusal.status_code)
    context = {"invitation": found, "name": name_of(found.patient), "may_sign_up": settings.REGISTRATION_OPEN}
    return render(request, "web/invitation.html", context)
