from typing import Any
from uuid import UUID

from django.contrib.auth import authenticate
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from lifelog.accounts.base_views import OpenView, UserView
from lifelog.accounts.models import DeviceToken, User
from lifelog.accounts.serializers import (
    AccountSerializer,
    DeviceTokenSerializer,
    LoginSerializer,
    RegistrationSerializer,
    SignedInSerializer,
)
from lifelog.api.kinds_of_work import Work, does
from lifelog.api.validation import validated
from lifelog.logins import tokens
from lifelog.logins.registration import newcomer_register


def _signed_in(user: User, device_name: str) -> Any:
    _, token = tokens.token_create(user=user, name=device_name)
    return SignedInSerializer({"token": token, "user": user, "patient": user.own_patient}).data


@does(post=Work.PASSWORD)
class Register(OpenView):
    @extend_schema(request=RegistrationSerializer, responses={201: SignedInSerializer})
    def post(self, request: Request) -> Response:
        """Make a login and its own patient."""
        values = validated(RegistrationSerializer(data=request.data))
        device_name = values.pop("device_name")
        return Response(_signed_in(newcomer_register(request=request._request, **values), device_name), status=201)


@does(post=Work.PASSWORD)
class Login(OpenView):
    @extend_schema(request=LoginSerializer, responses=SignedInSerializer)
    def post(self, request: Request) -> Response:
        """Get a new token for this device."""
        values = validated(LoginSerializer(data=request.data))
        user = authenticate(request._request, username=values["email"], password=values["password"])
        if user is None:
            raise AuthenticationFailed("The email or the password is wrong.")
        return Response(_signed_in(user, values["device_name"]))


class Logout(UserView):
    @extend_schema(request=None, responses={204: None})
    def post(self, request: Request) -> Response:
        """Revoke the token that this request carries."""
        tokens.token_revoke(device=get_object_or_404(DeviceToken, secret=request.auth))
        return Response(status=204)


class Account(UserView):
    serializer_class = AccountSerializer

    def get(self, request: Request) -> Response:
        """The login that this token belongs to."""
        return Response(AccountSerializer({"user": self.user, "patient": self.user.own_patient}).data)


class TokenList(ListModelMixin, UserView):
    serializer_class = DeviceTokenSerializer

    def get_queryset(self) -> QuerySet[DeviceToken]:
        return DeviceToken.objects.filter(secret__user=self.user)

    def get(self, request: Request) -> Response:
        """The tokens that can act as you."""
        return self.list(request)

    @extend_schema(responses={201: DeviceTokenSerializer})
    def post(self, request: Request) -> Response:
        """Make a token for another device."""
        device, token = tokens.token_create(user=self.user, **validated(DeviceTokenSerializer(data=request.data)))
        return Response({**DeviceTokenSerializer(device).data, "token": token}, status=201)


class TokenDetail(UserView):
    serializer_class = DeviceTokenSerializer

    def delete(self, request: Request, token_id: UUID) -> Response:
        """Revoke a token, and close the sockets that use it."""
        tokens.token_revoke(device=get_object_or_404(DeviceToken, pk=token_id, secret__user=self.user))
        return Response(status=204)
