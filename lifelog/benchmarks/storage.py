"""The disk that a patient's month of forecasts takes in PostgreSQL, with its indexes: whole, and as it is kept."""

from datetime import timedelta

from django.db import connection
from django.utils import timezone

from lifelog.accounts.models import Patient
from lifelog.benchmarks._lives import Life
from lifelog.diary.selectors import newest_reading
from lifelog.diary.services import records_store
from lifelog.forecasts.models import Forecast, PastForecasts
from lifelog.forecasts.predicting import predict
from lifelog.forecasts.track_records import PACKED_AFTER, WHOLE_FOR, live_forecasts
from lifelog.operations.retention import expired_delete

PATIENTS, MONTH, EVERY = 4, timedelta(days=30), timedelta(minutes=5)


def run() -> dict[str, float]:
    now = timezone.now()
    contents = {patient.pk: content for patient, content in map(_a_forecast, range(PATIENTS))}
    times = [now - MONTH + step * EVERY for step in range(1, MONTH // EVERY + 1)]

    def store(some: list) -> None:
        rows = [
            Forecast(patient_id=key, based_on=at, made_at=at, content=each)
            for key, each in contents.items()
            for at in some
        ]
        Forecast.objects.bulk_create(rows, 1000)

    store(times)
    whole_mb = _mb_each()
    Forecast.objects.all().delete()
    between_packings = (PACKED_AFTER - WHOLE_FOR) // EVERY + 2
    for first in range(0, len(times), between_packings):
        store(some := times[first : first + between_packings])
        while some[-1] < now and expired_delete(now=some[-1]) is not None:
            pass
    kept = min(len(live_forecasts(patient, start=now - MONTH, end=now + EVERY)[0]) for patient in Patient.objects.all())
    return {
        "forecasts_a_month": len(times),
        "forecasts_on_record": kept,
        "forecasts_month_whole_mb": whole_mb,
        "forecasts_month_mb": _mb_each(),
    }


def _a_forecast(number: int) -> tuple[Patient, dict]:
    patient = Patient.objects.create(timezone="UTC")
    for record_type, rows in Life(number, timezone.now()).history().items():
        records_store(patient=patient, record_type=record_type, rows=rows)
    prediction = predict(patient, newest_reading(patient), now=timezone.now())
    assert prediction
    return patient, prediction.content


def _mb_each() -> float:
    size = 0
    with connection.cursor() as cursor:
        for model in (Forecast, PastForecasts):
            cursor.execute(f"VACUUM FULL {model._meta.db_table}")
            cursor.execute("SELECT pg_total_relation_size(%s)", [model._meta.db_table])
            size += cursor.fetchone()[0]
    return round(size / PATIENTS / 1e6, 2)
