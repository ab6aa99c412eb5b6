"""Every sensor falls silent at once, as when a maker's cloud is down, and meanwhile others go low."""

import time
from datetime import timedelta

import requests
from django.db import connection
from django.utils import timezone

from lifelog.accounts.models import User
from lifelog.alerts.judging import alerts_judge
from lifelog.alerts.models import Alert, AlertKind, PolicyMemory
from lifelog.benchmarks._clinic import logins_create
from lifelog.benchmarks._pushes import PushService, browsers_create
from lifelog.benchmarks._servers import running, separate
from lifelog.delivery.models import Delivery, Progress
from lifelog.diary.models import Diary
from lifelog.diary.record_types import GLUCOSE
from lifelog.diary.services import records_store
from lifelog.logins.tokens import token_create

SENSORS, GIVE_UP_AFTER_S = 10_000, 1800


def run() -> dict[str, float]:
    *sleepers, first, second, third, model = (user for user, _ in logins_create(SENSORS + 4, "patient"))
    state = _state_of_a_silent_sensor(model)
    with PushService() as pushes, running(separate(), LIFELOG_EXTRA_PUSH_SERVICES=pushes.url) as server:
        browsers_create([*sleepers, first, second, third], pushes.url)
        calm_s = _upload_to_push_s(server.url, first)
        due = timezone.now() + timedelta(seconds=5)
        memories = [PolicyMemory(patient=each.own_patient, state=state, review_at=due) for each in sleepers]
        PolicyMemory.objects.bulk_create(memories)
        with connection.cursor() as cursor:
            cursor.execute("ANALYZE")
        time.sleep(max((due - timezone.now()).total_seconds(), 0))
        started = time.monotonic() - (timezone.now() - due).total_seconds()
        busy_s = _upload_to_push_s(server.url, second)
        while Alert.objects.filter(kind=AlertKind.NO_DATA).count() < SENSORS:
            _pause(0.5, started)
        drained_s = time.monotonic() - started
        busy_s = max(busy_s, _upload_to_push_s(server.url, third))
        first_alarms = Delivery.objects.filter(alert__kind=AlertKind.NO_DATA, progress=Progress.SENT).values("alert")
        while first_alarms.distinct().count() < SENSORS:
            _pause(2, started)
        pushed_s = time.monotonic() - started
    return {
        "silence_sensors": SENSORS,
        "silence_all_raised_s": round(drained_s, 1),
        "silence_all_pushed_s": round(pushed_s),
        "silence_low_meanwhile_s": round(busy_s, 2),
        "silence_low_before_s": round(calm_s, 2),
    }


def _state_of_a_silent_sensor(user: User) -> str:
    assert user.own_patient
    then = timezone.now() - timedelta(minutes=40)
    rows = [{"time": (then - timedelta(minutes=ago)).isoformat(), "mg_dl": 120} for ago in range(0, 60, 5)]
    records_store(patient=user.own_patient, record_type=GLUCOSE, rows=rows)
    alerts_judge(patient=user.own_patient, now=then)
    state = PolicyMemory.objects.get().state
    PolicyMemory.objects.all().delete()
    Diary.objects.update(queued_at=None, assessed_revision=1)
    return state


def _upload_to_push_s(url: str, user: User) -> float:
    headers, started = {"Authorization": f"Bearer {token_create(user=user)[1]}"}, time.monotonic()
    with requests.Session() as http:
        http.trust_env = False
        low = {"time": timezone.now().isoformat(), "mg_dl": 45}
        http.post(f"{url}/v1/patients/me/glucose", json=low, headers=headers, timeout=60).raise_for_status()
    while not Delivery.objects.filter(user=user, progress=Progress.SENT).exists():
        _pause(0.02, started)
    return time.monotonic() - started


def _pause(seconds: float, started: float) -> None:
    if time.monotonic() - started > GIVE_UP_AFTER_S:
        raise RuntimeError("The alerts were not raised")
    time.sleep(seconds)
