from datetime import UTC, datetime, timedelta

from django.contrib.sessions.models import Session
from django.utils import timezone

from lifelog.accounts.models import Patient
from lifelog.alerts.models import Alert
from lifelog.delivery.models import Attempt, Delivery, Device
from lifelog.forecasts.models import Forecast, PastForecasts
from lifelog.forecasts.track_records import live_forecasts
from lifelog.imports.models import Import
from lifelog.nightscout.models import Document
from lifelog.operations import retention, tasks
from lifelog.sharing.models import Invitation
from predictors.timeline import to_datetime
from tests.lifelog.clients import Api, ago, readings, register, share
from tests.lifelog.imports.uploads import done, refused, sheet
from tests.lifelog.test_ownership import diary, fill, row_counts


def forecast(api, *days_ago):
    moments = [timezone.now() - timedelta(days=each) for each in days_ago]
    Forecast.objects.bulk_create(
        Forecast(patient_id=api.patient_id, based_on=at, made_at=at, content={"points": []}) for at in moments
    )


def forecast_ages(api):
    now = timezone.now()
    times, _ = live_forecasts(Patient.objects.get(pk=api.patient_id), start=now - timedelta(days=999), end=now)
    return [(now - to_datetime(each)).days for each in times[::-1]]


def test_old_forecasts_go_in_turns_but_each_patients_newest_stays(transactional_db, monkeypatch):
    for name, value in {"TURN_S": 0, "PATIENTS_AT_ONCE": 2, "ROWS_PER_TRANSACTION": 3}.items():
        monkeypatch.setattr(retention, name, value)
    gone_quiet, *active = (register(f"{n}@example.com") for n in range(5))
    forecast(gone_quiet, *range(100, 110))
    for api in active:
        forecast(api, 0, 29, *range(31, 39))
    assert retention.expired_delete(now=timezone.now()) is not None
    assert Forecast.objects.count() == 50 - 3
    tasks.expire.delay()
    assert [forecast_ages(api) for api in (gone_quiet, *active)] == [[100], *[[0, 29]] * 4]


def test_packing_keeps_the_track_record_and_the_newest_forecast(api):
    now, trace = timezone.now(), [100 + 3 * (step % 20) for step in range(200)]
    api.post("glucose", readings(trace))
    content = Forecast.objects.get().content
    times = [now - timedelta(minutes=5 * step, seconds=1) for step in range(1, 190)]
    late = {times[-1]: timedelta(hours=2)}  # made from an upload that came late, so it was never live
    Forecast.objects.bulk_create(
        Forecast(patient_id=api.patient_id, based_on=at, made_at=at + late.get(at, timedelta()), content=content)
        for at in times
    )

    def shown():
        return api.get("insights/patterns").json()["forecasts"], api.get("forecast").json()

    before = shown()
    assert before[0][0]["forecasts"] > 150
    for _ in range(2):
        tasks.expire.delay()
        assert (shown(), PastForecasts.objects.count()) == (before, 1)
    assert Forecast.objects.count() <= 13
    retention.expired_delete(now=now + timedelta(days=31))
    assert (PastForecasts.objects.count(), Forecast.objects.count()) == (0, 1)


def test_the_spent_goes_when_it_is_due_and_nothing_else_does(api, stranger, settings):
    settings.EMAIL_ENABLED = True
    for each in (api, stranger):
        each.post("/v1/devices", {"channel": "email"})
    Device.objects.filter(user=stranger.user_id).update(retired_at=timezone.now())
    fill(api)
    done(api, sheet(3))
    refused(api, "not,a diary\n")
    share(api, stranger)
    api.post("invitations", {"role": "follower"})
    api.post("glucose", readings([45]))
    secret = api.post("uploader-secrets", {"name": "Phone"}).json()["secret"]
    for collection, body in {"devicestatus": {"device": "pump"}, "treatments": {"insulin": 3}}.items():
        assert Api().post(f"/api/v1/{collection}?token={secret}", body | {"created_at": ago(1)}).status_code == 200
    Session.objects.create(session_key="a", expire_date=timezone.now() + timedelta(days=100))
    records = diary(api)

    def gone_after(days):
        before = row_counts()
        assert retention.expired_delete(now=timezone.now() + timedelta(days=days)) is None
        return {label: before[label] - count for label, count in row_counts().items() if count != before[label]}

    def one_each(*models):
        return {model._meta.label: 1 for model in models}

    assert gone_after(29) == {}
    assert gone_after(31) == one_each(Document) | {"nightscout.Change": 2}
    assert gone_after(89) == {}
    assert gone_after(91) == one_each(Delivery, Attempt, Device, Import)
    assert gone_after(10_000) == one_each(Invitation, Session)
    assert diary(api) == records


def test_lows_from_before_the_oldest_forecast_do_not_flatter_the_record_of_warnings(api):
    start = datetime(2024, 3, 1, tzinfo=UTC)
    values = [100] * 12 + [60] * 6 + [100] * 30
    api.post("glucose", [{"time": str(start + timedelta(minutes=5 * n)), "mg_dl": v} for n, v in enumerate(values)])
    at = dict.fromkeys(["raised_at", "updated_at", "resolved_at", "based_on"], start + timedelta(minutes=40))
    Alert.objects.create(patient_id=api.patient_id, kind="predicted_low", **at)
    record = api.get("insights/patterns?start=2024-03-01T00:00:00Z&end=2024-03-02T00:00:00Z").json()["alerts"]
    assert (record["lows_watched"], record["lows_warned"], record["warnings"]) == (0, 0, 1)
