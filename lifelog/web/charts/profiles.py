"""Charts of a period: the AGP, days in small, meal responses and insulin sensitivity."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.insights.periods import Span
from lifelog.web.charts.scene import Panel, Scene
from lifelog.web.formatting import glucose
from predictors.insights.agp import ProfilePoint
from predictors.insights.clusters import ResponseType
from predictors.insights.coverage import LONGEST_STEP_MIN
from predictors.insights.metrics import HIGH_MG_DL, LOW_MG_DL, VERY_HIGH_MG_DL, VERY_LOW_MG_DL
from predictors.insights.responses import CURVE_MIN
from predictors.insights.sensitivity import HourOfDay
from predictors.timeline import Series
from simulation.units import MG_DL_PER_MMOL_L, MINUTES_PER_DAY, MMOL_L

FLOOR_MG_DL, AGP_TOP_MG_DL = 30.0, 360.0
AXIS_PX = 22


def glucose_panel(scene: Scene, bottom: float, *, top_mg_dl: float, unit: str) -> Panel:
    panel = Panel(scene, 6, bottom, (FLOOR_MG_DL, top_mg_dl))
    panel.area("target", scene.x_range, LOW_MG_DL, HIGH_MG_DL)
    panel.level("grid", FLOOR_MG_DL)
    levels = {VERY_LOW_MG_DL: "grid", LOW_MG_DL: "low-edge", HIGH_MG_DL: "high-edge", VERY_HIGH_MG_DL: "grid"}
    crowded = panel.pixels(VERY_LOW_MG_DL) - panel.pixels(LOW_MG_DL) < 12
    for mg_dl, style in (levels | dict.fromkeys(np.arange(350.0, top_mg_dl, 100).tolist(), "grid")).items():
        panel.level(style, mg_dl, "" if crowded and mg_dl == VERY_LOW_MG_DL else glucose(mg_dl, unit))
    return panel


def profile_chart(profile: Sequence[ProfilePoint], unit: str, height: float = 320) -> Scene | None:
    minutes, p5, p25, median, p75, p95 = np.array([list(vars(p).values()) for p in [*profile, profile[0]]], float).T
    if np.isnan(median).all():
        return None
    minutes[-1] = MINUTES_PER_DAY
    lowest, highest = (glucose(each(median), unit) for each in (np.nanmin, np.nanmax))
    scene = Scene(f"Glucose by time of day. The median is {lowest} to {highest} {unit}.", height, (0, MINUTES_PER_DAY))
    panel = glucose_panel(scene, height - AXIS_PX, top_mg_dl=max(AGP_TOP_MG_DL, np.nanmax(p75)), unit=unit)
    hours_of_day(scene)
    panel.area("outer", minutes, p5, p95)
    panel.area("inner", minutes, p25, p75)
    panel.level("low-edge", LOW_MG_DL)  # again, over the bands
    panel.level("high-edge", HIGH_MG_DL)
    panel.line("median", minutes, median)
    for at, *values in np.column_stack([minutes, median, p25, p75, p5, p95])[:-1][~np.isnan(median[:-1])].tolist():
        words = "median {} {unit}, half within {} to {}, 90% within {} to {}"
        shown = (glucose(each, unit) for each in values)
        scene.tell(at, f"{at // 60:02.0f}:{at % 60:02.0f}: {words.format(*shown, unit=unit)}")
    return scene


def small_day_chart(patient: Patient, sensor: Series, day: date, height: float = 64) -> Scene:
    span = Span.of_days(day, day, patient.zone)
    scene = Scene(f"Glucose on {day}", height, (span.start_min, span.end_min))
    panel, readings = Panel(scene, 1, height - 1, (FLOOR_MG_DL, AGP_TOP_MG_DL)), sensor.between(*scene.x_range)
    panel.area("target", scene.x_range, LOW_MG_DL, HIGH_MG_DL)
    panel.line("trace thin", readings.time_min, readings.value, longest_step=LONGEST_STEP_MIN)
    lows = np.where(readings.value < LOW_MG_DL, readings.value, np.nan)
    panel.line("low-trace", readings.time_min, lows, longest_step=LONGEST_STEP_MIN)
    return scene


def small_response_chart(curve_mg_dl: Sequence[float]) -> Scene:
    """Every meal is on the same scale, so that they can be compared down the page."""
    scene = Scene("Glucose over the two hours after the meal", 40, (0, CURVE_MIN[-1]))
    panel = Panel(scene, 1, 39, (-60, 160))
    panel.level("grid", 0)
    panel.line("trace thin", CURVE_MIN, curve_mg_dl)
    return scene


def response_type_chart(kind: ResponseType, unit: str) -> Scene:
    curves = {"everyone": kind.global_curve_mg_dl, "forecast": kind.expected_curve_mg_dl, "trace": kind.own_curve_mg_dl}
    scene = Scene("The mean change in glucose over the two hours after a meal", 220, (0, CURVE_MIN[-1]))
    values = np.array(list(curves.values()))
    panel = _stepped_panel(scene, 220 - AXIS_PX, min(values.min(), 0), values.max(), unit)
    for minutes in range(0, 121, 30):
        scene.label("axis", minutes, 216, f"{minutes} min", {0: "start", 120: "end"}.get(minutes, "middle"))
    for style, curve in curves.items():
        panel.line(style, CURVE_MIN, curve)
    for at, *changes in np.column_stack([CURVE_MIN, values.T]).tolist():
        everyone, expected, own = (glucose(each, unit, sign="+") for each in changes)
        scene.tell(at, f"{at:.0f} min: {own} {unit}; expected {expected}, everyone {everyone}")
    return scene


def sensitivity_chart(hours: Sequence[HourOfDay], unit: str) -> Scene | None:
    measured = {each.hour: (each.fall_per_unit_mg_dl, each.corrections) for each in hours if each.fall_per_unit_mg_dl}
    basal = np.array([each.basal_units_per_hour for each in hours], dtype=float)
    if not measured:
        return None
    has_basal = bool((basal > 0).any())
    scene = Scene("The fall per unit of insulin, by hour of day", 250 if has_basal else 180, (0, MINUTES_PER_DAY))
    panel = _stepped_panel(scene, 158, 0, 1.15 * max(fall for fall, _ in measured.values()), unit)
    hours_of_day(scene)
    for hour, (fall, corrections) in measured.items():
        panel.area("inner", [60 * hour + 8, 60 * hour + 52], 0, fall)
        scene.label("axis", 60 * hour + 30, float(panel.pixels(fall)) - 4, str(corrections))
        scene.tell(60 * hour + 30, f"{hour:02}:00: {glucose(fall, unit)} {unit} a unit; corrections: {corrections}")
    if has_basal:
        most = float(np.nanmax(basal))
        rates = Panel(scene, 182, 250 - AXIS_PX, (0, most))
        rates.level("grid", 0, "0")
        rates.level("grid", most, f"{most:.2f}")
        rates.line("insulin", np.repeat(60 * np.arange(25), 2)[1:-1], np.repeat(basal, 2))
    return scene


def _stepped_panel(scene: Scene, bottom: float, least: float, most: float, unit: str) -> Panel:
    """With a few lines at round values of the unit."""
    per_unit = MG_DL_PER_MMOL_L if unit == MMOL_L else 1.0
    steps = per_unit * np.outer(10.0 ** np.arange(-1, 5), [1, 2, 5]).ravel()
    step = steps[steps.searchsorted(max(most - least, 10) / 5)]
    first, last = int(np.floor(least / step)), max(int(np.ceil(most / step)), 1)
    panel = Panel(scene, 6, bottom, (first * step, last * step))
    for level in range(first, last + 1):
        panel.level("grid", level * step, glucose(level * step, unit))
    return panel


def hours_of_day(scene: Scene) -> None:
    for hour in range(0, 25, 3):
        scene.rule("grid", 60 * hour, 6, scene.height - AXIS_PX)
        anchor = {0: "start", 24: "end"}.get(hour, "middle")
        scene.label("axis minor" if hour % 6 else "axis", 60 * hour, scene.height - 4, f"{hour:02}:00", anchor)
