from uuid import UUID

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import Serializer

from lifelog.accounts.access import Action
from lifelog.api.validation import validated
from lifelog.sharing.base_views import PatientView
from lifelog.simulations.answer_serializers import FitSerializer, SimulationSerializer
from lifelog.simulations.comparisons import ComparisonSerializer
from lifelog.simulations.fits import fit_looked_for, fit_report
from lifelog.simulations.replays import ReplaySerializer
from lifelog.simulations.selectors import simulation_of
from lifelog.simulations.serializers import WhatIfSerializer
from lifelog.simulations.services import simulation_start


class SimulationView(PatientView):
    serializer_class = SimulationSerializer
    read_action = write_action = Action.SIMULATE


class SimulationStart(SimulationView):
    def start(self, asked: type[Serializer]) -> Response:
        now = timezone.now()
        plan = validated(asked(data=self.request.data, context={"patient": self.patient, "now": now}))
        job = simulation_start(patient=self.patient, user=self.user, plan=plan, now=now)
        return Response(SimulationSerializer(job).data, status=202)


class SimulationList(SimulationStart):
    @extend_schema(request=WhatIfSerializer, responses={202: SimulationSerializer})
    def post(self, request: Request, patient_id: str) -> Response:
        """Queue a what-if. Nothing is written to the diary."""
        return self.start(WhatIfSerializer)


class Replay(SimulationStart):
    @extend_schema(request=ReplaySerializer, responses={202: SimulationSerializer})
    def post(self, request: Request, patient_id: str) -> Response:
        """Queue a replay of past hours with meals or doses changed. The diary stays as it is."""
        return self.start(ReplaySerializer)


class Comparison(SimulationStart):
    @extend_schema(request=ComparisonSerializer, responses={202: SimulationSerializer})
    def post(self, request: Request, patient_id: str) -> Response:
        """Queue a comparison of basal insulin profiles over the patient's usual days."""
        return self.start(ComparisonSerializer)


class SimulationDetail(SimulationView):
    def get(self, request: Request, patient_id: str, simulation_id: UUID) -> Response:
        return Response(SimulationSerializer(simulation_of(self.patient, simulation_id)).data)


class GlucoseModel(SimulationView):
    @extend_schema(responses=FitSerializer)
    def get(self, request: Request, patient_id: str) -> Response:
        """How well the glucose model fits this patient."""
        return Response(fit_report(fit_looked_for(patient=self.patient, now=timezone.now())))
