"""The worker's CPU for each new reading when diaries are scanned together, beside a scan for each diary."""

import time
from datetime import datetime, timedelta
from uuid import uuid4

from django.db import connection
from django.utils import timezone

from lifelog.accounts.models import Patient
from lifelog.detections.models import Suggestion
from lifelog.detections.networks import activity_detector, meal_detector
from lifelog.detections.scanning import diaries_scan
from lifelog.diary.bulk import insert_rows
from lifelog.diary.models import Diary, Reading
from simulation.daily_life import simulate_days

PATIENTS = 160  # as many as send a reading between two scans, of 10,000
HISTORY, ROUNDS = 288, 24


def run() -> dict[str, float]:
    """Nobody logs a meal, which is the dearest case: every rise must be looked at."""
    lives = [simulate_days(patient=number, days=3, seed=number).readings_mg_dl for number in range(10)]
    traces = {
        Patient.objects.create(timezone="UTC"): lives[number % 10][number * 288 // PATIENTS :]
        for number in range(PATIENTS)
    }
    Diary.objects.bulk_create([Diary(patient=patient) for patient in traces], ignore_conflicts=True)
    began = timezone.now() - timedelta(minutes=5 * (HISTORY + ROUNDS + 1))

    def send(patients: list[Patient], steps: range) -> datetime:
        for patient in patients:
            rows = [
                {"time": began + timedelta(minutes=5 * step), "mg_dl": traces[patient][step], "public_id": uuid4()}
                for step in steps
            ]
            shared = {"patient_id": patient.pk, "revision": steps[-1], "source": "api", "kind": "cgm", "flag": None}
            insert_rows(Reading, rows, shared)
        Diary.objects.filter(patient__in=patients).update(revision=steps[-1])
        return began + timedelta(minutes=5 * steps[-1])

    everyone = list(traces)
    activity_detector(), meal_detector()
    diaries_scan(now=send(everyone, range(HISTORY)) + timedelta(hours=5.5))  # so that little of it is news
    connection.cursor().execute("ANALYZE")
    before = Suggestion.objects.count()
    together = sum(_cpu_ms(send(everyone, range(step, step + 1))) for step in range(HISTORY, HISTORY + ROUNDS))
    made, last = Suggestion.objects.count() - before, range(HISTORY + ROUNDS, HISTORY + ROUNDS + 1)
    alone = sum(_cpu_ms(send([patient], last)) for patient in everyone)
    return {
        "detections_ms_per_reading": round(together / ROUNDS / PATIENTS, 2),
        "detections_one_by_one_ms_per_reading": round(alone / PATIENTS, 2),
        "detections_ratio_to_one_by_one": round(together / ROUNDS / alone, 3),
        "detections_suggestions_per_patient_day": round(made / PATIENTS * 288 / ROUNDS, 1),
    }


def _cpu_ms(now: datetime) -> float:
    started = time.process_time()
    diaries_scan(now=now)
    return 1000 * (time.process_time() - started)
