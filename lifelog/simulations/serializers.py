"""A plan is made of the diary's own kinds of record, under the diary's own rules, at times to come."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from rest_framework import serializers

from lifelog.api.fields import Number, SpellChecked, Time
from lifelog.diary.limits import BASAL_UNITS_PER_HOUR, ITEMS_PER_MEAL
from lifelog.diary.selectors import foods_of
from lifelog.diary.serializers import ExerciseSerializer, InsulinSerializer, MealSerializer
from predictors.timeline import to_minutes
from simulation.basal_profiles import slow_units
from simulation.insulin import Dose

KINDS = ("meals", "insulin", "exercise", "basal_rates")
HOURS = (0.25, 24.0)
JUST_NOW = timedelta(minutes=15)
MOST_OF_A_KIND = 30
MOST_MEAL_CARBS_G, MOST_CARBS_G = 500, 1500
MOST_MEALTIME_UNITS, MOST_UNITS = 100, 500
MOST_EXERCISE_MIN = 720


class PlannedTime(Time):
    def __init__(self) -> None:
        super().__init__(default=None, allow_null=True, help_text="Now if not given.")

    def run_validation(self, data: Any = serializers.empty) -> datetime:
        now = self.context["now"]
        moment = super().run_validation(data) or now
        if moment < now - JUST_NOW:
            raise serializers.ValidationError("The time is past. What has happened belongs in the diary.")
        return moment


class WhatIfMealSerializer(MealSerializer):
    id: Any = None
    time: Any = PlannedTime()

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        values = super().validate(values)
        if _carbs_g(values) > MOST_MEAL_CARBS_G:
            raise serializers.ValidationError({"items": f"A meal has at most {MOST_MEAL_CARBS_G} g of carbohydrate."})
        return values


def planned_dose(row: dict[str, Any], time_min: float) -> Dose:
    """Plans from release 0.1.0 lack the later fields."""
    product = row.get("counts_as") or row["product"]
    return Dose(time_min, row["units"], row["kind"], product, row.get("duration_min") or 0.0)


class WhatIfInsulinSerializer(InsulinSerializer):
    id: Any = None
    acts_as: Any = None
    unknown_product: Any = None
    time: Any = PlannedTime()
    replaces_usual = serializers.BooleanField(
        default=False, help_text="In place of the usual long-acting injection nearest to it, not on top of it."
    )

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        values = super().validate(values)
        slow = slow_units(planned_dose(values, 0.0))
        if values["units"] - slow > MOST_MEALTIME_UNITS:
            raise serializers.ValidationError({"units": f"Over {MOST_MEALTIME_UNITS} units at once is not simulated."})
        if values["replaces_usual"] and not slow:
            raise serializers.ValidationError({"replaces_usual": "Only long-acting or premixed insulin can."})
        return values


class WhatIfExerciseSerializer(ExerciseSerializer):
    id: Any = None
    time: Any = PlannedTime()


class WhatIfBasalRateSerializer(SpellChecked):
    time = PlannedTime()
    units_per_hour = Number(BASAL_UNITS_PER_HOUR, help_text="In place of the pump's usual rate. A suspension is 0.")
    duration_min = Number((1, 60 * HOURS[1]), default=None, allow_null=True, help_text="Without it, until the next.")


def several(kind: type[serializers.Serializer]) -> serializers.ListSerializer:
    return serializers.ListSerializer(child=kind(), default=list, max_length=MOST_OF_A_KIND)


class PlanSerializer(SpellChecked):
    meals = several(WhatIfMealSerializer)
    insulin = several(WhatIfInsulinSerializer)
    exercise = several(WhatIfExerciseSerializer)
    basal_rates = several(WhatIfBasalRateSerializer)

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        meals, sessions = values["meals"], sorted(values["exercise"], key=lambda session: session["time"])
        for field, total, most, of_what in (
            ("meals", sum(len(meal["items"]) for meal in meals), ITEMS_PER_MEAL, "items"),
            ("meals", sum(map(_carbs_g, meals)), MOST_CARBS_G, "g of carbohydrate"),
            ("insulin", sum(dose["units"] for dose in values["insulin"]), MOST_UNITS, "units"),
            ("exercise", sum(each["duration_min"] for each in sessions), MOST_EXERCISE_MIN, "minutes of exercise"),
        ):
            if total > most:
                raise serializers.ValidationError({field: f"A plan has at most {most} {of_what} in all."})
        for earlier, later in pairwise(sessions):
            if later["time"] - earlier["time"] < timedelta(minutes=earlier["duration_min"]):
                raise serializers.ValidationError({"exercise": "Two sessions overlap."})
        if len({rate["time"] for rate in values["basal_rates"]}) < len(values["basal_rates"]):
            raise serializers.ValidationError({"basal_rates": "Two rates begin at the same time."})
        return values


class WhatIfSerializer(PlanSerializer):
    hours = Number(HOURS, default=6.0)
    unchanged = PlanSerializer(required=False, help_text="The plan to compare with. If not given, an empty one.")

    def validate(self, values: dict[str, Any]) -> dict[str, Any]:
        end = self.context["now"] + timedelta(hours=values["hours"])
        plans = {"": super().validate(values), "unchanged.": values.get("unchanged", {})}
        stored = [
            {kind: self._stored(plan.get(kind, []), end, prefix + kind) for kind in KINDS}
            for prefix, plan in plans.items()
        ]
        return {"hours": values["hours"], "planned": stored[0], "unchanged": stored[1]}

    def _stored(self, rows: list[dict[str, Any]], end: datetime, field: str) -> list[dict[str, Any]]:
        for place, row in enumerate(rows):
            if row["time"] > end:
                raise serializers.ValidationError({f"{field}[{place}].time": "It is after the last hour simulated."})
        return [dict(row, time=to_minutes(row["time"])) for row in rows]


def _carbs_g(meal: dict[str, Any]) -> float:
    return sum(food.carbs_g for food in foods_of(meal["items"]))
