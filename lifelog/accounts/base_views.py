"""Base classes that keep the access check out of the handlers."""

from typing import cast

from rest_framework.generics import GenericAPIView
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.views import APIView

from lifelog.accounts.access import Action, patient_for
from lifelog.accounts.models import Patient, User
from lifelog.api.paging import TimePagination
from lifelog.sharing.looks import looks_record


class OpenView(APIView):
    """Needs no token, and takes no offence at an old one."""

    authentication_classes = ()
    permission_classes = ()

    def get_authenticate_header(self, request: Request) -> str:
        return "Bearer"


class UserView(GenericAPIView):
    """A route for someone who is logged in."""

    pagination_class: type[TimePagination] | None = TimePagination
    time_field = "created_at"

    @property
    def user(self) -> User:
        return cast(User, self.request.user)


class PatientView(UserView):
    """A route under /v1/patients/ID. Access is settled before any handler runs."""

    read_action = Action.VIEW
    write_action = Action.LOG
    patient: Patient

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        action = self.read_action if request.method in SAFE_METHODS else self.write_action
        self.patient = patient_for(self.user, self.kwargs["patient_id"], action)
        if request.method in SAFE_METHODS and self.patient.pk != self.user.own_patient_id:
            looks_record(user_id=self.user.pk, patient_ids=[self.patient.pk])
