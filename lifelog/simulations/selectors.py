from uuid import UUID

from rest_framework.exceptions import NotFound

from lifelog.accounts.models import Patient
from lifelog.simulations.models import Simulation


def simulation_of(patient: Patient, simulation_id: UUID) -> Simulation:
    job = Simulation.objects.filter(patient=patient, pk=simulation_id).first()
    if job is None:
        raise NotFound("There is no such simulation.")
    return job
