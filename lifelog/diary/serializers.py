"""Each record's shape and rules. Validation fills in every field, so that contents compare directly."""

from functools import cached_property
from typing import Any

from rest_framework import serializers

from lifelog.api.fields import Id, Number, PastTime, SpellChecked
from lifelog.api.glucose_units import GlucoseInEitherUnit
from lifelog.api.schema import FieldErrorSerializer
from lifelog.diary import limits
from lifelog.diary.meal_items import ONLY_IF_KNOWN, items_completed
from lifelog.diary.models import BasalKind, InsulinDose, InsulinKind, ReadingKind
from predictors.timeline import DEFAULT_STEPS_DURATION_MIN
from simulation.insulin import DEFAULT_PRODUCTS, PRODUCTS, bare_name, is_unknown, kind_of, product_key

CGM = ReadingKind.CGM.value
PLAIN_FIELDS = {"id", "time", "mg_dl", "kind", "device"}
LONGEST_DEVICE = 100
PAST_TIME, ID = PastTime(), Id()


class Text(serializers.CharField):
    """Optional text, where null and "" mean the same."""

    def __init__(self, max_length: int, **options: Any) -> None:
        super().__init__(max_length=max_length, allow_blank=True, allow_null=True, default="", **options)

    def run_validation(self, data: Any = serializers.empty) -> str:
        return super().run_validation(data) or ""


def optional(number_limits: tuple[float, float], help_text: str | None = None) -> Number:
    return Number(number_limits, allow_null=True, default=None, help_text=help_text)


class RecordSerializer(serializers.Serializer):
    id = Id(source="public_id", required=False, allow_null=True, help_text="Your own UUID makes a retry safe.")
    time = PastTime()


def _plain_reading(data: Any) -> dict[str, Any] | None:
    """Nearly every upload is a good sensor reading of this shape, which the serializer takes ten times as long over."""
    if type(data) is not dict or not data.keys() <= PLAIN_FIELDS or data.get("kind", CGM) != CGM:
        return None
    mg_dl, (least, most) = data.get("mg_dl"), limits.GLUCOSE_MG_DL
    if type(mg_dl) not in (int, float) or not least <= mg_dl <= most:  # type: ignore[operator]
        return None
    device = data.get("device", "")
    if type(device) is not str or len(device) > LONGEST_DEVICE or not device.isprintable():
        return None
    try:
        row = {"time": PAST_TIME.to_internal_value(data.get("time")), "mg_dl": float(data["mg_dl"])}
        own_id = {"public_id": ID.to_internal_value(data["id"])} if "id" in data else {}
    except serializers.ValidationError:
        return None  # the serializer will name the field
    return row | own_id | {"kind": CGM, "flag": None, "device": device.strip()}


class ReadingSerializer(GlucoseInEitherUnit, RecordSerializer):
    glucose_fields = {"": limits.GLUCOSE_MG_DL}

    kind = serializers.ChoiceField(ReadingKind.choices, default=ReadingKind.CGM.value)
    flag = serializers.ChoiceField(["low", "high"], allow_null=True, default=None, help_text="At the sensor's limit.")
    device = Text(LONGEST_DEVICE, help_text="Name the sensor if you send more than one, so that each is judged alone.")

    def run_validation(self, data: Any = serializers.empty) -> Any:
        return _plain_reading(data) or super().run_validation(data)

    def to_internal_value(self, data: Any) -> Any:
        # Clients that write every field send null for the unit they do not use.
        if isinstance(data, dict):
            data = {name: value for name, value in data.items() if value is not None}
        return super().to_internal_value(data)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        values = super().validate(values)
        flag = values["flag"]
        mg_dl = values.setdefault("mg_dl", limits.SENSOR_LIMIT_MG_DL.get(flag))
        if mg_dl is None:
            raise serializers.ValidationError({"mg_dl": "Send mg_dl or mmol_l."})
        if (flag == "low" and mg_dl >= 70) or (flag == "high" and mg_dl <= 250):
            raise serializers.ValidationError({"flag": f"{mg_dl:g} mg/dL is not a sensor's {flag} limit."})
        return values


class InsulinSerializer(SpellChecked, RecordSerializer):
    units = Number(limits.INSULIN_UNITS)
    kind = serializers.ChoiceField(InsulinKind.choices, help_text="A known product overrules it.")
    product = Text(100, help_text="A brand or generic name, as it is written on the pen.")
    duration_min = optional(limits.DURATION_MIN, "Given evenly over this time, as an extended bolus is.")
    automatic = serializers.BooleanField(allow_null=True, default=False, help_text="Given by a loop, not the person.")
    counts_as = serializers.ChoiceField(
        list(PRODUCTS), allow_blank=True, default="", help_text="What the person said that an unknown product is."
    )
    acts_as = serializers.SerializerMethodField(help_text="The action curve that forecasts use for it.")
    unknown_product = serializers.SerializerMethodField(help_text="Nobody has yet said what the product is.")

    def get_acts_as(self, dose: InsulinDose) -> str:
        return dose.counts_as or product_key(dose.product) or DEFAULT_PRODUCTS[dose.kind]

    def get_unknown_product(self, dose: InsulinDose) -> bool:
        return is_unknown(dose.product) and not dose.counts_as

    def to_representation(self, dose: Any) -> dict[str, Any]:
        shown = super().to_representation(dose)
        return shown | {"kind": kind_of(shown["acts_as"]) or shown["kind"]}

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        product, counts_as = values["product"], ""
        if is_unknown(product):
            counts_as = values["counts_as"] or self._answers.get(bare_name(product), "")
        return values | {
            "kind": kind_of(counts_as or product) or values["kind"],
            "counts_as": counts_as,
            "duration_min": values["duration_min"] or None,
            "automatic": bool(values["automatic"]),
        }

    @cached_property
    def _answers(self) -> dict[str, str]:
        answered = InsulinDose.objects.filter(patient=self.context.get("patient")).exclude(counts_as="")
        return {bare_name(name): key for name, key in answered.values_list("product", "counts_as").distinct()}


class BasalRateSerializer(SpellChecked, RecordSerializer):
    units_per_hour = optional(limits.BASAL_UNITS_PER_HOUR, "A suspension is a rate of 0. Null only beside a percent.")
    duration_min = optional(limits.DURATION_MIN, "Without it, the rate runs until the next one.")
    kind = serializers.ChoiceField(BasalKind.choices, allow_blank=True, default="")
    percent = optional(limits.BASAL_PERCENT, "Of the scheduled rate; 100 is no change.")
    delivered_units = optional(limits.DELIVERED_UNITS, "What the pump really gave. It beats the rate.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        delivered, minutes = values["delivered_units"], values["duration_min"]
        if values["kind"] in (BasalKind.SUSPEND, BasalKind.RESUME):
            if values["units_per_hour"] or values["percent"] or delivered:
                raise serializers.ValidationError({"kind": f"A {values['kind']} has no rate or amount of its own."})
            minutes = 0.0 if values["kind"] == BasalKind.RESUME else minutes or None
            return values | {"units_per_hour": 0.0, "duration_min": minutes, "percent": None, "delivered_units": None}
        if delivered and not minutes:
            raise serializers.ValidationError({"duration_min": "Say over how many minutes it was delivered."})
        if values["percent"] is not None and values["kind"] == BasalKind.SCHEDULED:
            raise serializers.ValidationError({"percent": "A scheduled rate cannot be a percent of itself."})
        if values["units_per_hour"] is not None or values["percent"] is not None:
            return values
        if delivered is None:
            raise serializers.ValidationError({"units_per_hour": "This field is required."})
        rate = round(60 * delivered / minutes, 4) if delivered else 0.0
        return values | {"units_per_hour": min(rate, limits.BASAL_UNITS_PER_HOUR[1])}


class MealItemSerializer(SpellChecked):
    """Nutrients, or a food and its weight. What is sent beside a food replaces the food's own figure."""

    name = Text(200)
    carbs_g = Number(
        limits.NUTRIENT_G, allow_null=True, required=False, help_text="Without fibre. Null for a meal of unknown size."
    )
    protein_g = optional(limits.NUTRIENT_G)
    fat_g = optional(limits.NUTRIENT_G)
    fibre_g = optional(limits.NUTRIENT_G)
    sugars_g = optional(limits.NUTRIENT_G, "Part of carbs_g.")
    gi = optional(limits.GLYCEMIC_INDEX, "Glycemic index; glucose is 100.")
    energy_kcal = optional(limits.ENERGY_KCAL)
    food = serializers.CharField(max_length=40, allow_null=True, default=None, help_text="An id from the food search.")
    grams = optional(limits.FOOD_G, "How much of the food.")
    gi_estimated = serializers.BooleanField(allow_null=True, default=None, help_text="The gi is Lifelog's estimate.")
    copied_for_g = optional(
        limits.FOOD_G, "The weight that the nutrients are for. If `grams` differs, they are scaled to it."
    )

    def validate_food(self, food: str | None) -> str | None:
        return food and food.lower()  # some phones write UUIDs in capitals

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if values["food"] and values["grams"] is None:
            raise serializers.ValidationError({"grams": "Say how many grams of the food."})
        if (not values["food"] or values["copied_for_g"]) and "carbs_g" not in values:
            raise serializers.ValidationError({"carbs_g": "Send carbs_g, or food and grams."})
        # Food labels round each figure on its own.
        if values.get("carbs_g") is not None and (values["sugars_g"] or 0) > values["carbs_g"] + 1:
            raise serializers.ValidationError({"sugars_g": "Sugars are part of carbs_g, so cannot be more than it."})
        return {name: value for name, value in values.items() if value is not None or name not in ONLY_IF_KNOWN}


class MealItems(serializers.ListField):
    def __init__(self) -> None:
        super().__init__(child=MealItemSerializer(), min_length=1, max_length=limits.ITEMS_PER_MEAL)

    def to_internal_value(self, data: Any) -> list[Any]:
        # The field's own check would come only after every item had been validated.
        if isinstance(data, list) and len(data) > limits.ITEMS_PER_MEAL:
            raise serializers.ValidationError(f"A meal has at most {limits.ITEMS_PER_MEAL} items.")
        return super().to_internal_value(data)


class MealSerializer(SpellChecked, RecordSerializer):
    name = Text(200)
    items = MealItems()
    duration_min = optional(limits.DURATION_MIN, "Eaten evenly over this time.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        items = items_completed(self.context.get("patient"), values["items"], time=values["time"])
        return values | {"items": items, "duration_min": values["duration_min"] or None}


class CarbCorrectionSerializer(SpellChecked, RecordSerializer):
    carbs_g = Number(limits.CARB_CORRECTION_G, help_text="Below zero: taken back from the meals of the last 6 hours.")


class WearableSerializer(RecordSerializer):
    heart_rate = optional(limits.HEART_RATE_BPM, "Beats a minute.")
    steps = serializers.IntegerField(min_value=0, max_value=limits.STEPS[1], allow_null=True, default=None)
    duration_min = optional(limits.DURATION_MIN, "That the steps took, ending at `time`; 15 if not given.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        if values["steps"] is not None:
            minutes = values["duration_min"] = values["duration_min"] or DEFAULT_STEPS_DURATION_MIN
            if values["steps"] > limits.STEPS_PER_MIN * max(minutes, 1):
                raise serializers.ValidationError({"steps": f"Too many for {minutes:g} minutes. Check duration_min."})
        elif values["heart_rate"] is None:
            raise serializers.ValidationError({"heart_rate": "Send heart_rate, steps or both."})
        return values


class ExerciseSerializer(SpellChecked, RecordSerializer):
    duration_min = Number(limits.EXERCISE_MIN, help_text="From `time`.")
    name = Text(200)
    intensity = serializers.ChoiceField(["light", "moderate", "vigorous"], allow_blank=True, default="")


class MedicationSerializer(SpellChecked, RecordSerializer):
    name = serializers.CharField(max_length=200)
    amount = optional((0, 1e6))
    unit = Text(32, help_text="Such as mg or tablets.")


class NoteSerializer(SpellChecked, RecordSerializer):
    text = serializers.CharField(max_length=10_000)


class StoredSerializer(serializers.Serializer):
    created = serializers.IntegerField()
    duplicates = serializers.IntegerField()
    ids = serializers.ListField(child=serializers.UUIDField(allow_null=True), help_text="As sent; null if rejected.")
    rejected = FieldErrorSerializer(many=True)
