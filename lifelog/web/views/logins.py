"""Signing up, logging in, passwords and invitations."""

from typing import Any

from django.conf import settings
from django.contrib import auth
from django.contrib.auth import views as auth_views
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods
from rest_framework.exceptions import APIException, NotFound, PermissionDenied, ValidationError

from lifelog.accounts.guessing import password_confirm
from lifelog.accounts.models import Role
from lifelog.accounts.serializers import RegistrationSerializer
from lifelog.alerts.selectors import alert_settings_of
from lifelog.api.kinds_of_work import Work, does
from lifelog.api.problems import Refused, field_errors
from lifelog.api.validation import validated
from lifelog.insights.selectors import name_of
from lifelog.logins import passwords
from lifelog.logins.registration import newcomer_register, registration_check
from lifelog.sharing.services import invitation_accept, invitation_find
from lifelog.web.forms import LoginForm, NewPasswordForm, PasswordChangeForm, SignUpForm
from lifelog.web.views.shell import message_page, next_url, user_of

SHARED_COMPUTER_LOGIN_S = 0  # until the browser closes

form_page = require_http_methods(["GET", "HEAD", "POST"])


@does(post=Work.PASSWORD, put=Work.PASSWORD)
class Login(auth_views.LoginView):
    template_name = "web/login.html"
    form_class = LoginForm

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        may_sign_up = settings.REGISTRATION_OPEN or bool(_invitation_needed(self.request))
        return super().get_context_data(**context) | {"may_sign_up": may_sign_up, "may_reset": settings.EMAIL_ENABLED}

    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        self.request.session.set_expiry(None if form.cleaned_data["stay"] else SHARED_COMPUTER_LOGIN_S)
        return response


@does(post=Work.PASSWORD)
@never_cache
@form_page
def sign_up(request: HttpRequest) -> HttpResponse:
    invitation = _invitation_needed(request)
    form = SignUpForm(request.POST if request.method == "POST" else None)
    try:
        registration_check(invitation=invitation)
        if form.is_valid():
            values = validated(RegistrationSerializer(data=form.cleaned_data | {"invitation": invitation}))
            del values["device_name"]
            auth.login(request, newcomer_register(request=request, **values))
            return HttpResponseRedirect("/" if invitation else next_url(request))
    except (PermissionDenied, NotFound) as refusal:
        return message_page(request, "Sign-up is closed", str(refusal.detail), status=403)
    except (ValidationError, Refused) as refusal:
        for error in refusal.errors if isinstance(refusal, Refused) else field_errors(refusal.detail):
            form.add_error(error.field if error.field in form.fields else None, error.detail)
    return render(request, "web/sign_up.html", {"form": form, "next": next_url(request), "invited": bool(invitation)})


def _invitation_needed(request: HttpRequest) -> str:
    """While registration is closed, the token of the invitation that the visitor came from."""
    before, _, token = next_url(request).partition("/invitations/")
    return "" if before or settings.REGISTRATION_OPEN else token


@does(post=Work.PASSWORD, put=Work.PASSWORD)
class PasswordChange(auth_views.PasswordChangeView):
    template_name = "web/form.html"
    form_class: Any = PasswordChangeForm
    extra_context = {"title": "Change your password"}

    def form_valid(self, form: Any) -> HttpResponse:
        try:
            password_confirm(self.request, form.user, form.cleaned_data["old_password"])
        except Refused as refusal:
            form.add_error("old_password", refusal.errors[0].detail)
            return self.form_invalid(form)
        changed = passwords.password_change(request=self.request, **form.chosen())
        return message_page(self.request, "Your password is changed", changed.detail, status=200)


@does(post=Work.PASSWORD, put=Work.PASSWORD)
class PasswordReset(auth_views.PasswordResetView):
    template_name = "web/form.html"
    extra_context = {"title": "Reset your password"}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if not settings.EMAIL_ENABLED:
            return message_page(request, "No reset by email", passwords.NO_EMAIL, status=404)
        return super().dispatch(request, *args, **kwargs)

    def form_valid(self, form: Any) -> HttpResponse:
        passwords.reset_ask(request=self.request, email=form.cleaned_data["email"])
        return message_page(self.request, "Check your email", passwords.LINK_SENT, status=200)


@does(post=Work.PASSWORD, put=Work.PASSWORD)
class PasswordChoose(auth_views.PasswordResetConfirmView):
    template_name = "web/form.html"
    form_class = NewPasswordForm
    extra_context = {"title": "Choose a new password"}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        spent = {"title": "This link has expired", "text": passwords.LINK_SPENT}
        return super().get_context_data(**context) | ({} if self.validlink else spent)

    def form_valid(self, form: Any) -> HttpResponse:
        changed = passwords.password_reset(request=self.request, **form.chosen())
        context = {"title": "Your password is changed", "text": changed.detail, "holders": changed.access}
        return render(self.request, "web/holders.html", context)


@never_cache
@form_page
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    """Opening the link changes nothing, since mail and chat programs open links by themselves."""
    try:
        if request.method == "POST":
            if not request.user.is_authenticated:
                return redirect_to_login(request.path)
            membership = invitation_accept(token=token, user=user_of(request))
            if membership.role == Role.OWNER:  # a record that is handed over comes with people who can see it
                return redirect(f"/patients/{membership.patient_id}/settings/sharing")
            return redirect("/patients" if membership.role == Role.DIETITIAN else f"/patients/{membership.patient_id}")
        found = invitation_find(token=token)
    except APIException as refusal:
        return message_page(request, "This invitation cannot be used", str(refusal.detail), status=refusal.status_code)
    context = {"invitation": found, "name": name_of(found.patient), "waits": alert_settings_of(found.patient)}
    return render(request, "web/invitation.html", context)
