from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.utils import timezone
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from lifelog.api.fields import CLOCK_SKEW, Number, PastTime, SpellChecked, Time
from lifelog.detections.models import Detector, Suggestion, SuggestionKind, SuggestionState
from lifelog.diary import limits
from lifelog.diary.serializers import MealItemSerializer, Text
from predictors.detectors.wrist import GRAVITY_M_S2, RATE_HZ
from simulation.arrays import Floats

RATES_HZ = (RATE_HZ, 1000.0)
MOST_SAMPLES, LONGEST_BATCH_S, OLDEST_BATCH = 30_000, 1800, timedelta(hours=24)
IN_M_S2, IN_RAD_S = {"m/s2": 1.0, "g": GRAVITY_M_S2}, {"rad/s": 1.0, "deg/s": np.pi / 180}
MOST_M_S2, MOST_RAD_S = 32 * GRAVITY_M_S2, 70.0  # beyond the range of any watch's sensors
TYPICAL_M_S2, MOST_TYPICAL_RAD_S = (4.0, 50.0), 15.0  # of the median, which is gravity and a slow turn


class SuggestionSerializer(serializers.Serializer):
    id = serializers.UUIDField(help_text="Once confirmed, also the id of the meal or the exercise.")
    kind = serializers.ChoiceField(SuggestionKind.choices)
    detector = serializers.ChoiceField(Detector.choices)
    state = serializers.ChoiceField(SuggestionState.choices)
    start = Time()
    end = Time(help_text="For a glucose rise, when it was noticed.")
    confidence = serializers.FloatField(help_text="From 0 to 1.")
    carbs_g = serializers.FloatField(allow_null=True, help_text="A rough guess, where glucose gives one.")
    message = serializers.SerializerMethodField()
    revision = serializers.IntegerField(help_text="Rises with each change.")
    created_at = Time()

    def get_message(self, suggestion: Suggestion) -> str:
        return " ".join(words_of(suggestion))


def words_of(suggestion: Suggestion) -> tuple[str, str]:
    """The question, and the reason for asking it."""
    start = suggestion.start.astimezone(suggestion.patient.zone).strftime("%H:%M on %a")
    if suggestion.kind == SuggestionKind.EXERCISE:
        return f"Exercise at {start}?", f"It looks like {suggestion.duration_min} minutes of activity."
    reasons = []
    if suggestion.detector == Detector.EATING:
        reasons.append(f"The wrist moved as in eating for {suggestion.duration_min} minutes.")
    if suggestion.carbs_g is not None:
        reasons.append(
            f"Glucose rose as after roughly {suggestion.carbs_g:g} g of carbs. That is no figure to dose by."
        )
    return f"A meal at about {start}?", " ".join(reasons)


class SuggestionQuery(serializers.Serializer):
    state = serializers.ChoiceField(SuggestionState.choices, required=False)


@extend_schema_field(MealItemSerializer(many=True))
class UncheckedItems(serializers.JSONField):
    """The diary checks them as it stores the meal."""


class CorrectionSerializer(SpellChecked):
    """Whatever is left out is taken as suggested."""

    time = PastTime(required=False, help_text="When it began.")
    duration_min = Number(limits.EXERCISE_MIN, required=False, help_text="Of a meal, it only serves fine-tuning.")
    name = Text(200)
    intensity = serializers.ChoiceField(["light", "moderate", "vigorous"], allow_blank=True, required=False)
    carbs_g = Number(limits.NUTRIENT_G, allow_null=True, required=False, help_text="Null for a meal of unknown size.")
    items = UncheckedItems(required=False)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        kind = self.context["kind"]
        for name in values.keys() & ({"intensity"} if kind == SuggestionKind.MEAL else {"carbs_g", "items"}):
            raise serializers.ValidationError({name: f"This suggestion's kind is {kind}, which has no {name}."})
        if "carbs_g" in values and "items" in values:
            raise serializers.ValidationError({"carbs_g": "Send carbs_g or items, not both."})
        return values


@extend_schema_field(
    {
        "type": "array",
        "maxItems": MOST_SAMPLES,
        "items": {"type": "array", "minItems": 3, "maxItems": 3, "items": {"type": "number"}},
    }
)
class Samples(serializers.Field):
    """Rows of x, y and z. A field for each number would take seconds."""

    def to_internal_value(self, data: Any) -> Floats:
        if not isinstance(data, list) or not data:
            raise serializers.ValidationError("Must be a list of one or more samples, each [x, y, z].")
        if len(data) > MOST_SAMPLES:
            raise serializers.ValidationError(f"At most {MOST_SAMPLES:,} samples, not {len(data):,}. Split the batch.")
        for number, row in enumerate(data):
            if type(row) is not list or len(row) != 3:
                raise serializers.ValidationError(f"Sample {number} is not [x, y, z].")
            for value in row:
                if type(value) not in (int, float) or not -1e300 < value < 1e300:
                    raise serializers.ValidationError(
                        f"Sample {number} must hold finite numbers: no NaN, null or text."
                    )
        return np.array(data, dtype=float)


class WristBatchSerializer(SpellChecked):
    """Validates to `time`, `rate_hz` and `samples`: six columns in m/s2 and rad/s, with zeros for no gyroscope."""

    time = PastTime(help_text="Of the first sample.")
    rate_hz = Number(RATES_HZ)
    accelerometer = Samples(help_text="With gravity.")
    accelerometer_unit = serializers.ChoiceField(list(IN_M_S2))
    gyroscope = Samples(required=False, allow_null=True, help_text="One for each accelerometer sample.")
    gyroscope_unit = serializers.ChoiceField(list(IN_RAD_S), required=False, allow_null=True)
    axes = serializers.ChoiceField(
        ["android", "apple"], default="android", help_text="Lying face up, z is +1 g on Android and -1 g on Apple."
    )

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        _check_span(values["time"], len(values["accelerometer"]) / values["rate_hz"])
        force = _acceleration(values["accelerometer"], values["accelerometer_unit"], values["rate_hz"])
        turning = np.zeros_like(force)
        if values.get("gyroscope") is not None:
            turning = _rotation(values["gyroscope"], values.get("gyroscope_unit"), len(force), values["rate_hz"])
        samples = np.hstack([-force if values["axes"] == "apple" else force, turning])
        return {"time": values["time"], "rate_hz": values["rate_hz"], "samples": samples}


class AcceptedSerializer(serializers.Serializer):
    seconds = serializers.FloatField(help_text="Of motion.")


def _check_span(start: datetime, seconds: float) -> None:
    if seconds > LONGEST_BATCH_S:
        raise serializers.ValidationError({"accelerometer": "That is over 30 minutes of motion. Split the batch."})
    if start + timedelta(seconds=seconds) > timezone.now() + CLOCK_SKEW:
        raise serializers.ValidationError({"time": "The batch would end in the future. Check time and rate_hz."})
    if start < timezone.now() - OLDEST_BATCH:
        raise serializers.ValidationError({"time": "Motion over 24 hours old is too late to ask about."})


def _acceleration(samples: Floats, unit: str, rate_hz: float) -> Floats:
    force = _within_range(samples * IN_M_S2[unit], MOST_M_S2, "accelerometer")
    typical = np.median(np.linalg.norm(force, axis=1))
    if len(force) >= rate_hz and not TYPICAL_M_S2[0] <= typical <= TYPICAL_M_S2[1]:
        detail = f"These would be about {typical / GRAVITY_M_S2:.2f} g, not 1. Check the unit, and leave gravity in."
        raise serializers.ValidationError({"accelerometer_unit": detail})
    return force


def _rotation(samples: Floats, unit: str | None, count: int, rate_hz: float) -> Floats:
    if len(samples) != count:
        raise serializers.ValidationError({"gyroscope": f"Has {len(samples)} samples, and the accelerometer {count}."})
    if unit is None:
        raise serializers.ValidationError({"gyroscope_unit": "Say whether the gyroscope is in rad/s or deg/s."})
    turning = _within_range(samples * IN_RAD_S[unit], MOST_RAD_S, "gyroscope")
    if count >= rate_hz and np.median(np.linalg.norm(turning, axis=1)) > MOST_TYPICAL_RAD_S:
        raise serializers.ValidationError({"gyroscope_unit": "No wrist keeps turning so fast. Are these deg/s?"})
    return turning


def _within_range(samples: Floats, most: float, name: str) -> Floats:
    if len(beyond := np.flatnonzero(np.abs(samples).max(axis=1) > most)):
        raise serializers.ValidationError({name: f"Sample {beyond[0]} is beyond a sensor's range. Check {name}_unit."})
    return samples
