"""A what-if: glucose with its band, then absorption, then insulin, each beside the unchanged plan."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from lifelog.web.charts.profiles import AGP_TOP_MG_DL, AXIS_PX, glucose_panel, hours_of_day
from lifelog.web.charts.scene import Panel, Scene
from lifelog.web.formatting import duration, glucose
from predictors.horizons import LOW_MG_DL
from simulation.palumbo import STEP_MIN
from simulation.units import MINUTES_PER_DAY

GLUCOSE_PX, STRIP_PX, TITLE_PX = 270, 56, 30
STRIPS = (
    ("absorbed_g_per_min", "carbs", "Carbohydrate absorbed (g/min)", 0.2, ".1f"),
    ("insulin_pmol_l", "insulin", "Injected or pumped insulin in plasma (pmol/L)", 50.0, ".0f"),
)
PLAN_NAMES, PAST_NAMES = ("with this plan", "unchanged"), ("with the change", "as it was")
PROFILE_STYLES = ("trace", "forecast", "insulin", "carbs", "everyone")
ABSORBING_G_PER_MIN = 0.1  # with this much, a rise is the food's doing
GLUCOSE_OF = {"": ("mg_dl", "lower_mg_dl", "upper_mg_dl"), "unchanged_": ("unchanged_mg_dl",)}


def until_a_low_turns(points: list[dict[str, float]]) -> list[dict[str, float]]:
    """The model drifts back to its resting level, which a low must not be shown to do. Those values become NaN."""
    shown = [dict(point) for point in points]
    for prefix, names in GLUCOSE_OF.items():
        for place, (before, point) in enumerate(pairwise(points), 1):
            is_mending = before[names[0]] < min(LOW_MG_DL, point[names[0]])
            if is_mending and point[f"{prefix}absorbed_g_per_min"] < ABSORBING_G_PER_MIN:
                for later in shown[place:]:
                    later.update(dict.fromkeys(names, np.nan))
                break
    return shown


def what_if_chart(points: list[dict[str, float]], unit: str, began: datetime | None = None) -> Scene:
    """Hours are counted from the start, or read off the clock for a past day that `began` then."""

    def when(minutes: float) -> str:
        if began:
            return f"{(began.astimezone(UTC) + timedelta(minutes=minutes)).astimezone(began.tzinfo):%H:%M}"
        return f"+{duration(minutes)}" if minutes else "Start"

    places = [int(point["minutes"]) // STEP_MIN for point in points]
    curves = {name: np.full(max(places[-1], 1) + 1, np.nan) for name in points[0]}  # a gap shows as a gap
    for name, values in curves.items():
        values[places] = [point[name] for point in points]
    curves["minutes"] = STEP_MIN * np.arange(len(curves["minutes"]), dtype=float)
    minutes, height = curves["minutes"], GLUCOSE_PX + len(STRIPS) * (TITLE_PX + STRIP_PX) + AXIS_PX
    scene = Scene("Simulated glucose, absorption and insulin, beside the unchanged plan", height, (0, minutes[-1]))
    top = max(AGP_TOP_MG_DL, 1.1 * np.nanmax(curves["mg_dl"]), 1.1 * np.nanmax(curves["unchanged_mg_dl"]))
    panel = glucose_panel(scene, GLUCOSE_PX, top_mg_dl=top, unit=unit)
    every_h = max(round(minutes[-1] / 360), 1)
    for hour in range(0, int(minutes[-1] // 60) + 1, every_h):
        scene.rule("grid", 60 * hour, 6, GLUCOSE_PX)
        anchor = "start" if hour == 0 else "end" if 60 * hour == minutes[-1] else "middle"
        style = "axis minor" if hour % (2 * every_h) else "axis"
        scene.label(style, 60 * hour, height - 4, when(60 * hour), anchor)
    panel.area("band", minutes, curves["lower_mg_dl"], curves["upper_mg_dl"])
    panel.line("trace thin", minutes, curves["unchanged_mg_dl"])
    panel.line("forecast", minutes, curves["mg_dl"])
    for point in points:
        named = zip(PAST_NAMES if began else PLAN_NAMES, (point["mg_dl"], point["unchanged_mg_dl"]), strict=True)
        if said := [f"{glucose(mg_dl, unit)} {unit} {name}" for name, mg_dl in named if not np.isnan(mg_dl)]:
            scene.tell(point["minutes"], f"{when(point['minutes'])}: {', '.join(said)}")

    for place, (name, style, title, least_top, digits) in enumerate(STRIPS, 1):
        bottom, unchanged = GLUCOSE_PX + place * (TITLE_PX + STRIP_PX), curves[f"unchanged_{name}"]
        most = max(least_top, np.nanmax(curves[name]), np.nanmax(unchanged))
        strip = Panel(scene, bottom - STRIP_PX, bottom, (0, most))
        scene.label(f"{style} amount", 0, strip.top - 7, title, "start")
        strip.level("grid", 0, "0")
        strip.level("grid", most, format(most, digits))
        strip.area(style, minutes, 0, curves[name])
        strip.line("trace thin", minutes, unchanged)
    return scene


def comparison_chart(profiles: list[dict[str, Any]], unit: str) -> Scene:
    scene = Scene("Mean glucose by time of day, under each basal profile", GLUCOSE_PX + AXIS_PX, (0, MINUTES_PER_DAY))
    curves = np.array([[(point["minutes"], point["mg_dl"]) for point in profile["points"]] for profile in profiles])
    panel = glucose_panel(scene, GLUCOSE_PX, top_mg_dl=max(AGP_TOP_MG_DL, 1.1 * curves[..., 1].max()), unit=unit)
    hours_of_day(scene)
    for style, curve in zip(PROFILE_STYLES, curves, strict=False):
        panel.line(style, *curve.T, longest_step=30)
    for moment in curves.swapaxes(0, 1):
        said = (f"{each['name']} {glucose(mg_dl, unit)}" for each, mg_dl in zip(profiles, moment[:, 1], strict=True))
        scene.tell(at := moment[0, 0], f"{at // 60:02.0f}:{at % 60:02.0f}: {', '.join(said)} {unit}")
    return scene
