"""The base class that keeps the access check, and the access log, out of the handlers."""

from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from lifelog.accounts.access import Action, patient_for
from lifelog.accounts.base_views import UserView
from lifelog.accounts.models import Patient
from lifelog.sharing.access_log import access_record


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
            access_record(user_id=self.user.pk, patient_ids=[self.patient.pk])
