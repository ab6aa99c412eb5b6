from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response

from lifelog.accounts.base_views import PatientView
from lifelog.alerts.models import Alert
from lifelog.alerts.serializers import AlertQuery, AlertSerializer
from lifelog.api.validation import validated


class AlertList(ListModelMixin, PatientView):
    serializer_class = AlertSerializer
    time_field = "raised_at"

    def get_queryset(self) -> QuerySet[Alert]:
        alerts = Alert.objects.filter(patient=self.patient)
        state = validated(AlertQuery(data=self.request.query_params)).get("state")
        return alerts.filter(resolved_at__isnull=state == "open") if state else alerts

    @extend_schema(parameters=[AlertQuery])
    def get(self, request: Request, patient_id: str) -> Response:
        """Newest first."""
        return self.list(request)
