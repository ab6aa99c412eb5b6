"""What an export holds besides the diary, and what it leaves out. A test holds every model to one or the other."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from rest_framework import serializers

from lifelog.accounts.models import Patient
from lifelog.accounts.serializers import PatientSerializer
from lifelog.accounts.services import patient_update
from lifelog.alerts.models import Alert, AlertSettings
from lifelog.alerts.serializers import AlertSettingsSerializer
from lifelog.alerts.services import alert_settings_update
from lifelog.api.fields import PastTime
from lifelog.api.validation import validated
from lifelog.foods import export_rows as foods
from lifelog.habits import export_rows as habits
from lifelog.insights import export_rows as comments
from lifelog.nightscout import export_rows as nightscout
from lifelog.photos import export_rows as photos

Row = dict[str, Any]

PROFILE_FIELDS = ("name", "timezone", "display_unit", "weight_kg", "diabetes_type")
PROFILE_FIELDS_MG_DL = ("target_low_mg_dl", "target_high_mg_dl")


@dataclass(frozen=True)
class Section:
    models: tuple[str, ...]
    dump: Callable[[Patient], Iterable[Row]]
    restore: Callable[[Patient, list[Row]], object]  # validates, and is safe to run twice
    # Given whether the diary was empty. An old export must not change settings that someone now relies on.
    may_restore: Callable[[Patient, bool], bool] = lambda patient, was_empty: True


def _profile(patient: Patient) -> Iterator[Row]:
    yield {name: getattr(patient, name) for name in (*PROFILE_FIELDS, *PROFILE_FIELDS_MG_DL)}


def _restore_profile(patient: Patient, rows: list[Row]) -> None:
    patient_update(patient=patient, **validated(PatientSerializer(patient, data=rows[0], partial=True)))


def _alert_settings(patient: Patient) -> Iterator[Row]:
    for settings in AlertSettings.objects.filter(patient=patient):
        shown = AlertSettingsSerializer(settings).data
        yield {name: value for name, value in shown.items() if not name.endswith("mmol_l")}


class PastAlert(serializers.ModelSerializer):
    raised_at = PastTime()
    resolved_at = PastTime()

    class Meta:
        model = Alert
        fields = [
            *("kind", "raised_at", "updated_at", "resolved_at", "based_on", "acknowledged_at", "ended_by"),
            *("message", "mg_dl", "minutes_to_low", "urgent", "possible_compression"),
            *("raised_message", "raised_mg_dl", "worst_mg_dl"),
        ]


def _past_alerts(patient: Patient) -> Iterator[Row]:
    """An open alert is no history: a server raises its own from the readings."""
    serializer = PastAlert()
    for alert in Alert.objects.filter(patient=patient, resolved_at__isnull=False).order_by("raised_at", "kind"):
        yield serializer.to_representation(alert)


def _restore_alerts(patient: Patient, rows: list[Row]) -> None:
    for row in rows:
        values = validated(PastAlert(data=row))
        if not Alert.objects.filter(patient=patient, kind=values["kind"], raised_at=values["raised_at"]).exists():
            Alert.objects.create(patient=patient, **values)


SECTIONS = {
    "profile": Section(("accounts.Patient",), _profile, _restore_profile, lambda patient, was_empty: was_empty),
    "alert-settings": Section(
        ("alerts.AlertSettings",),
        _alert_settings,
        lambda patient, rows: alert_settings_update(patient=patient, changes=rows[0]),
        lambda patient, was_empty: not AlertSettings.objects.filter(patient=patient).exists(),
    ),
    "alerts": Section(("alerts.Alert",), _past_alerts, _restore_alerts),
    "foods": Section(
        ("foods.OwnFood", "foods.SavedMeal", "foods.GiOverride", "foods.NutritionTargets"), foods.dump, foods.restore
    ),
    "photos": Section(("photos.MealPhoto",), photos.dump, photos.restore),
    "logging-settings": Section(("habits.LoggingSettings",), habits.dump, habits.restore, habits.may_restore),
    "comments": Section(("insights.Comment",), comments.dump, comments.restore),
    "nightscout": Section(
        ("nightscout.Document", "nightscout.Alias", "nightscout.Link"), nightscout.dump, nightscout.restore
    ),
}

LEFT_OUT = {
    "a dietitian's own, and not the patient's to see": ("clinic.PrivateNote",),
    "worked out again from the diary": (
        *("forecasts.Forecast", "forecasts.PastForecasts", "forecasts.PersonalModel", "insights.Standing"),
        *("simulations.GlucoseFit", "simulations.Simulation", "diary.Digest"),
    ),
    "guesses, of which the confirmed ones are in the diary": (
        *("detections.Suggestion", "detections.Scan"),
        *("detections.WristPiece", "detections.WristMinute", "detections.PersonalHead"),
    ),
    "a way in, which must be granted anew": (
        *("connections.Connection", "connections.SiteDocument"),
        *("accounts.User", "accounts.Membership", "sharing.Invitation", "nightscout.UploaderSecret"),
    ),
    "about a login rather than the patient": (
        *("alerts.Alarm", "alerts.Snooze", "delivery.Delivery", "delivery.Attempt", "sharing.Look"),
        "web.FirstSteps",
    ),
    "this server's bookkeeping": (
        *("diary.Diary", "diary.Deletion", "diary.UnstoredReading", "alerts.PolicyMemory", "nightscout.Mirror"),
        *("imports.Import", "imports.UploadPart", "sharing.GuestUpload", "ownership.Erasure", "nightscout.Change"),
    ),
}
