from datetime import timedelta
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from lifelog.api.fields import Time
from lifelog.forecasts.models import Forecast
from predictors.alert_policy import FRESH_MIN
from predictors.forecasts import Forecasts
from predictors.horizons import POINTS_MIN, REPORTED_RISKS_MIN


class PointSerializer(serializers.Serializer):
    minutes = serializers.IntegerField(help_text="After `based_on`.")
    mg_dl = serializers.FloatField()
    lower_mg_dl = serializers.FloatField()
    upper_mg_dl = serializers.FloatField()


class LowRiskSerializer(serializers.Serializer):
    within_min = serializers.IntegerField()
    probability = serializers.FloatField(help_text="Of a reading under 70 mg/dL.")


class ForecastSerializer(serializers.Serializer):
    based_on = Time(help_text="The time of the reading that it starts from.")
    stale = serializers.BooleanField(help_text="That reading is 20 minutes old or more.")
    points = PointSerializer(many=True)
    low_risk = LowRiskSerializer(many=True)

    def to_representation(self, forecast: Forecast) -> dict[str, Any]:
        stale = timezone.now() - forecast.based_on >= timedelta(minutes=FRESH_MIN)
        return {"based_on": Time().to_representation(forecast.based_on), "stale": stale, **forecast.content}


def forecast_content(forecasts: Forecasts) -> dict[str, Any]:
    """What is stored of a single forecast."""
    course = [edge[0].round(1).tolist() for edge in forecasts.course(POINTS_MIN)]
    return {
        "points": [
            {"minutes": int(minutes), "mg_dl": mg_dl, "lower_mg_dl": lower, "upper_mg_dl": upper}
            for minutes, mg_dl, lower, upper in zip(POINTS_MIN, *course, strict=True)
        ],
        "low_risk": [
            {"within_min": minutes, "probability": float(forecasts.low_risk(minutes)[0].round(4))}
            for minutes in REPORTED_RISKS_MIN
        ],
    }
