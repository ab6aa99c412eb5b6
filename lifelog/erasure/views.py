from http import HTTPStatus

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from lifelog.accounts.access import Action
from lifelog.accounts.base_views import UserView
from lifelog.accounts.guessing import password_confirm
from lifelog.accounts.models import User
from lifelog.api.kinds_of_work import Work, does
from lifelog.api.problems import FieldError, Refused
from lifelog.api.validation import validated
from lifelog.erasure import services
from lifelog.erasure.serializers import ConfirmationSerializer
from lifelog.sharing.base_views import PatientView


@does(post=Work.SLOW)
class AccountDeletion(UserView):
    @extend_schema(request=ConfirmationSerializer, responses={204: None})
    def post(self, request: Request) -> Response:
        """Delete the login, its own patient, and every patient who has no other owner. There is no way back."""
        _confirm(self.user, request)
        services.account_delete(user=self.user)
        request.session.flush()
        return Response(status=204)


@does(post=Work.SLOW)
class PatientDeletion(PatientView):
    write_action = Action.MANAGE

    @extend_schema(request=ConfirmationSerializer, responses={204: None})
    def post(self, request: Request, patient_id: str) -> Response:
        """Delete a patient who has no login, such as a child, with all their data. There is no way back."""
        _confirm(self.user, request)
        if User.objects.filter(own_patient=self.patient).exists():
            has_login = FieldError(None, None, "This patient has a login, and is deleted with that account.")
            raise Refused([has_login], HTTPStatus.CONFLICT)
        services.patient_delete(patient=self.patient, by=self.user)
        return Response(status=204)


def _confirm(user: User, request: Request) -> None:
    password_confirm(request._request, user, validated(ConfirmationSerializer(data=request.data))["password"])
