"""The triage list of 500 patients, a 90-day patient's pages, and the metrics beside iglu-python's."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from django.core.management.base import CommandError
from django.db import connection
from django.db.models import F
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from lifelog.accounts.models import Membership, Patient, Role, User
from lifelog.diary import models
from lifelog.forecasts.models import Forecast
from lifelog.forecasts.track_records import forecasts_pack
from lifelog.insights.triage_summaries import triage_summaries_sweep
from predictors.insights.coverage import coverage_of
from predictors.insights.episodes import count_episodes, find_episodes
from predictors.insights.metrics import glucose_metrics
from predictors.timeline import Series
from simulation.daily_life import SimulatedDays, simulate_days
from simulation.units import MINUTES_PER_DAY

PATIENTS, FEW_PATIENTS, DAYS, TRIAGED_DAYS, REPEATS = 500, 20, 90, 28, 7
IGLU_METRICS = ("mean_glu", "sd_glu", "cv_glu", "gmi", "gri", "lbgi", "hbgi", "below_percent", "above_percent")


def run() -> dict[str, float]:
    now, life = timezone.now(), simulate_days(patient=8, days=DAYS, seed=0)
    figures = _beside_iglu(life)
    zone = "Europe/London"
    patients = Patient.objects.bulk_create(Patient(name=f"Patient {n}", timezone=zone) for n in range(PATIENTS))
    models.Diary.objects.bulk_create(models.Diary(patient=patient) for patient in patients)
    _fill_diary(patients[0], life, now - timedelta(days=DAYS))
    _copy_readings(patients[0], since=now - timedelta(days=TRIAGED_DAYS))
    small, clinic = _dietitian("few", patients[:FEW_PATIENTS]), _dietitian("many", patients)
    figures["triage_refresh_all_s"] = round(_timed(lambda: triage_summaries_sweep(now=timezone.now()), 1)[0] / 1000, 1)

    # As in a live clinic, every diary has changed since the list was last worked out.
    models.Diary.objects.update(revision=F("revision") + 1)
    for size, client in ((FEW_PATIENTS, small), (PATIENTS, clinic)):
        _get(client, "/account")
        with CaptureQueriesContext(connection) as queries:
            _get(client, "/patients")
        figures[f"triage_queries_{size}_patients"] = len(queries)
    paths = {f"triage_{PATIENTS}": "/patients"} | {
        f"{page.removesuffix('.pdf')}_{DAYS}_days": f"/patients/{patients[0].pk}/{page}?days={DAYS}"
        for page in ("overview", "compare", "meals", "patterns", "report.pdf")
    }
    for name, path in paths.items():
        wall, cpu = _timed(partial(_get, clinic, path))
        figures |= {f"{name}_ms": round(wall), f"{name}_python_cpu_ms": round(cpu)}
    return figures


def _timed(work: Callable[[], Any], repeats: int = REPEATS) -> tuple[float, float]:
    """The median milliseconds, by the clock and of this process's CPU."""
    runs = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    return 1000 * median(wall for wall, _ in runs), 1000 * median(cpu for _, cpu in runs)


def _get(client: Client, path: str) -> None:
    if (status := client.get(path).status_code) != 200:
        raise CommandError(f"{path} answered {status}.")


def _dietitian(name: str, patients: list[Patient]) -> Client:
    user, client = User.objects.create_user(f"{name}@example.com"), Client(headers={"Host": "localhost"})
    Membership.objects.bulk_create(Membership(user=user, patient=each, role=Role.DIETITIAN) for each in patients)
    client.force_login(user)
    return client


def _fill_diary(patient: Patient, life: SimulatedDays, start: datetime) -> None:
    """Readings, meals, boluses, hourly basal rates, steps, and a stored forecast for every reading."""

    def store(model: Any, rows: list[tuple[float, dict[str, Any]]]) -> None:
        shared = {"patient": patient, "source": "benchmark", "revision": 0}
        model.objects.bulk_create(
            [model(time=start + timedelta(minutes=at), **shared, **row) for at, row in rows], 2000
        )

    times = life.reading_times_min.tolist()
    store(models.Reading, [(at, {"mg_dl": v, "kind": "cgm"}) for at, v in zip(times, life.readings_mg_dl, strict=True)])
    items = [[{"name": f"Food {n % 20}", "carbs_g": meal.carbs_g}] for n, meal in enumerate(life.meals)]
    store(models.Meal, [(meal.time_min, {"items": each}) for meal, each in zip(life.meals, items, strict=True)])
    store(models.InsulinDose, [(dose.time_min, {"units": dose.units, "kind": dose.kind}) for dose in life.doses])
    store(models.BasalRate, [(at, {"units_per_hour": 0.3 + at % 7 / 50}) for at in times[::12]])
    store(models.WearableSample, [(at, {"steps": int(at % 400), "duration_min": 15}) for at in times[::3]])
    points = [{"minutes": m, "mg_dl": 120, "lower_mg_dl": 80, "upper_mg_dl": 160} for m in range(5, 181, 5)]
    moments = [start + timedelta(minutes=at) for at in times]
    forecasts = [Forecast(patient=patient, based_on=at, made_at=at, content={"points": points}) for at in moments]
    Forecast.objects.bulk_create(forecasts, 2000)
    while forecasts_pack(patient_id=patient.pk, now=timezone.now()):
        pass


def _copy_readings(source: Patient, *, since: datetime) -> None:
    """Give everyone else four weeks of readings, each at a level of their own. Four million rows need SQL."""
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO diary_reading (patient_id, public_id, time, source, revision, kind, mg_dl)
            SELECT p.id, r.public_id, r.time, r.source, 0, r.kind,
                r.mg_dl * (0.6 + get_byte(uuid_send(p.id), 0) / 255.0)
            FROM accounts_patient p, diary_reading r WHERE r.patient_id = %s AND p.id <> %s AND r.time >= %s
            ORDER BY p.id, r.time""",
            [source.pk, source.pk, since],
        )
        cursor.execute("ANALYZE")


def _beside_iglu(life: SimulatedDays) -> dict[str, float]:
    try:
        import iglu_python as iglu  # it is GPL, so Lifelog itself never depends on it
    except ImportError:
        raise CommandError("This benchmark needs iglu-python, from the `test` extra.") from None

    sensor = Series.of(life.reading_times_min, life.readings_mg_dl)
    times = pd.to_datetime(np.round(60 * sensor.time_min), unit="s", origin="2024-01-01")
    frame = pd.DataFrame({"id": "a", "time": times, "gl": sensor.value})

    def ours() -> Any:
        return glucose_metrics(coverage_of(sensor), period_min=DAYS * MINUTES_PER_DAY)

    def theirs() -> Any:
        return [getattr(iglu, name)(frame) for name in IGLU_METRICS], iglu.active_percent(frame, dt0=5, tz="UTC")

    our_ms, their_ms = _timed(ours)[1], _timed(theirs, 3)[1]
    our_episodes_ms = _timed(lambda: count_episodes(find_episodes(coverage_of(sensor))))[1]
    their_episodes_ms = _timed(lambda: iglu.episode_calculation(frame, tz="UTC"), 1)[1]
    return {
        "metrics_cpu_ms": round(our_ms + our_episodes_ms, 1),
        "metrics_iglu_cpu_ms": round(their_ms + their_episodes_ms),
        "metrics_times_as_fast_as_iglu": round((their_ms + their_episodes_ms) / (our_ms + our_episodes_ms)),
        "metrics_times_as_fast_without_episodes": round(their_ms / our_ms),
    }
