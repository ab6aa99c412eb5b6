from django.contrib.auth.password_validation import validate_password
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from lifelog.accounts.base_views import OpenView, UserView
from lifelog.accounts.guessing import password_confirm
from lifelog.accounts.serializers import Password
from lifelog.api.kinds_of_work import Work, does
from lifelog.api.validation import validated
from lifelog.logins import passwords
from lifelog.logins.email_views import HolderSerializer


class NewPasswordSerializer(serializers.Serializer):
    new_password = Password(validators=[validate_password])
    log_out_others = serializers.BooleanField(
        help_text="Ask the user. True ends every other token and page login, with its sockets and its push alerts."
    )


class PasswordChangeSerializer(NewPasswordSerializer):
    password = Password(help_text="The present one.")


class PasswordResetSerializer(NewPasswordSerializer):
    uid = serializers.CharField(max_length=100, help_text="The link ends in /password/reset/UID/TOKEN.")
    token = serializers.CharField(max_length=100)


class ResetLinkSerializer(serializers.Serializer):
    email = serializers.EmailField(max_length=254, write_only=True)
    detail = serializers.CharField(read_only=True)


class PasswordChangedSerializer(serializers.Serializer):
    logged_out_others = serializers.BooleanField()
    detail = serializers.CharField(help_text="What this means for alerts. Show it to the user.")
    access = HolderSerializer(many=True, help_text="After a reset, who and what still has access. Show that too.")


@does(post=Work.PASSWORD)
class PasswordChange(UserView):
    @extend_schema(request=PasswordChangeSerializer, responses=PasswordChangedSerializer)
    def post(self, request: Request) -> Response:
        """Change your password. This device stays logged in."""
        asked = validated(PasswordChangeSerializer(data=request.data))
        password_confirm(request._request, self.user, asked["password"])
        changed = passwords.password_change(
            request=request._request,
            user=self.user,
            password=asked["new_password"],
            log_out_others=asked["log_out_others"],
            token_key=getattr(request.auth, "pk", ""),
        )
        return Response(PasswordChangedSerializer(changed).data)


@does(post=Work.PASSWORD)
class ResetLink(OpenView):
    @extend_schema(request=ResetLinkSerializer, responses={202: ResetLinkSerializer})
    def post(self, request: Request) -> Response:
        """Have a reset link sent by email."""
        passwords.reset_ask(request=request._request, **validated(ResetLinkSerializer(data=request.data)))
        return Response({"detail": passwords.LINK_SENT}, status=202)


@does(post=Work.PASSWORD)
class PasswordReset(OpenView):
    @extend_schema(request=PasswordResetSerializer, responses=PasswordChangedSerializer)
    def post(self, request: Request) -> Response:
        """Choose a new password, with the two parts of the link."""
        asked = validated(PasswordResetSerializer(data=request.data))
        changed = passwords.password_reset(
            request=request._request,
            user=passwords.reset_user(uid=asked["uid"], token=asked["token"]),
            password=asked["new_password"],
            log_out_others=asked["log_out_others"],
        )
        return Response(PasswordChangedSerializer(changed).data)
