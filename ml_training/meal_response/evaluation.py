"""`evaluate meal-response`: each person's last third of meals, forecast from one reading."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import ttest_rel

from ml_training.datasets import DataError, read_people
from ml_training.error_grids import clarke_zones
from ml_training.forecast.baselines import ar2_forecast
from ml_training.meal_response.fnn import fit_fnn
from ml_training.meal_response.meals import AHEAD_MIN, Meals, meals_of
from ml_training.report import Figures, flat, print_table
from ml_training.response_clusters import evaluate_clusters
from ml_training.splits import is_validation, training_people
from predictors.adaptation import adapted
from predictors.bases import FINGERSTICK
from predictors.features import build_meal_features
from predictors.forecaster import Forecaster
from predictors.horizons import KNOTS_MIN
from predictors.model_files import folder_with
from predictors.outcomes import glucose_after
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats

LEAST_MEALS = 15
FOLLOW_UP_MIN = 120.0
HOURS = (1, 2, 3, 4)


def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    people = read_people(data_dir)
    scored = [(p.timeline, meals) for p in people if is_validation(p) and (meals := meals_of(p.timeline))]
    scored = [(timeline, meals) for timeline, meals in scored if len(meals.readings) >= LEAST_MEALS]
    # Shanghai's meals have no sizes.
    others = [meals for p in training_people(people) if p.study != "shanghai" and (meals := meals_of(p.timeline))]
    if not scored or not others:
        raise DataError(f"{data_dir} needs both validation and training people who logged meals with doses")
    forecaster = Forecaster.load(folder_with(FINGERSTICK.model_name, model_dir), FINGERSTICK.model_name)
    population = fit_fnn(np.vstack([m.inputs["FNN-ABS"] for m in others]), np.vstack([m.change_mg_dl for m in others]))

    by_model, dose_raises, count = defaultdict(list), [], 0
    for timeline, meals in scored:
        split = 2 * len(meals.readings) // 3
        earlier, later = meals.part(slice(split)), meals.part(slice(split, None))
        own = {name: fit_fnn(inputs, earlier.change_mg_dl) for name, inputs in earlier.inputs.items()}
        changes = _baselines(timeline, earlier, later) | {name: fnn(later.inputs[name]) for name, fnn in own.items()}
        changes["FNN-ABS, no penalty"] = fit_fnn(earlier.inputs["FNN-ABS"], earlier.change_mg_dl, penalty=0)(
            later.inputs["FNN-ABS"]
        )
        changes["FNN-ABS, population"] = population(later.inputs["FNN-ABS"])
        for name, change in (changes | _served(timeline, earlier, later, forecaster)).items():
            by_model[name].append(_errors(change, later, timeline.sensor.value[later.readings]))
        dose_raises += _dose_raises(own["FNN-ABS"], later.inputs["FNN-ABS"])
        count += len(later.readings)

    rows = {name: {key: float(np.mean([p[key] for p in each])) for key in each[0]} for name, each in by_model.items()}
    print_table(f"Error in mg/dL over the hours after {count} meals of {len(scored)} validation people", rows)
    paired = [[person["rmse_2h"] for person in by_model[name]] for name in ("FNN-ABS", "FNN-NUT")]
    findings = {
        "absorption_gain_2h": 1 - rows["FNN-ABS"]["rmse_2h"] / rows["FNN-NUT"]["rmse_2h"],
        "absorption_gain_p_value": ttest_rel(*paired).pvalue if len(scored) > 1 else np.nan,
        "share_of_meals_where_a_unit_more_raises_fnn_abs": float(np.mean(dose_raises)),
    }
    findings |= evaluate_clusters(people)
    print_table("Findings", {name: {"": value} for name, value in findings.items()})
    return {"people": len(scored), "meals": count} | flat(rows) | flat({"": findings})


def _baselines(timeline: Timeline, earlier: Meals, later: Meals) -> dict[str, Floats]:
    start = timeline.sensor.value[later.readings, None]
    linear = fit_fnn(earlier.inputs["FNN-NUT"], earlier.change_mg_dl, units=0)
    return {
        "Last value": np.zeros_like(later.change_mg_dl),
        "AR2, with the sensor": ar2_forecast(timeline.sensor, later.readings, AHEAD_MIN) - start,
        "Linear regression": linear(later.inputs["FNN-NUT"]),
    }


def _served(timeline: Timeline, earlier: Meals, later: Meals, forecaster: Forecaster) -> dict[str, Floats]:
    """Adapted as someone with no sensor would be: from a reading before each earlier meal and one two hours on."""
    sensor = timeline.sensor
    at_min = sensor.time_min[earlier.readings]
    follow_ups = glucose_after(sensor, at_min, np.array([FOLLOW_UP_MIN]))[:, 0]
    sticks = Series.of([*at_min, *(at_min + FOLLOW_UP_MIN)], [*sensor.value[earlier.readings], *follow_ups])
    no_sensor = replace(timeline, sensor=Series.of(), fingersticks=sticks.where(~np.isnan(sticks.value)))
    evidence = FINGERSTICK.evidence(no_sensor.between(-np.inf, sensor.time_min[later.readings[0]]), forecaster)
    forecasts = forecaster.forecast(build_meal_features(timeline, sensor, later.readings, later.logs_until_min))
    changes = {}
    for name, adaptation in (
        ("Lifelog", None),
        ("Lifelog, adapted", FINGERSTICK.method.fit(evidence) if evidence else None),
    ):
        change = adapted(forecasts, adaptation).course(AHEAD_MIN)[0] - forecasts.now_mg_dl[:, None]
        changes[name] = np.where(KNOTS_MIN[-1] >= AHEAD_MIN, change, np.nan)
    return changes


def _errors(change: Floats, meals: Meals, start_mg_dl: Floats) -> Figures:
    """As in Karim (2020), over the whole stretch from the meal to each horizon."""
    figures = {}
    for hours in HOURS:
        chosen = ~np.isnan(meals.change_mg_dl) & (60 * hours >= AHEAD_MIN)
        figures[f"rmse_{hours}h"] = float(np.sqrt(np.mean((change - meals.change_mg_dl)[chosen] ** 2)))
    chosen = ~np.isnan(meals.change_mg_dl) & (AHEAD_MIN <= 120)
    true, predicted = ((start_mg_dl[:, None] + each)[chosen] for each in (meals.change_mg_dl, change))
    acceptable = np.isin(clarke_zones(true, predicted), ["A", "B"])
    return figures | {"mae_2h": float(np.abs(predicted - true).mean()), "clarke_ab_2h": float(acceptable.mean())}


def _dose_raises(fnn: Callable[[Floats], Floats], inputs: Floats) -> list[bool]:
    two_hours = AHEAD_MIN.searchsorted(120)
    return (fnn(inputs + np.array([0, 0, 0, 1, 0])) > fnn(inputs))[:, two_hours].tolist()
