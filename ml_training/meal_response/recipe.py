"""Train the network that is served to people who have no sensor.

Like Karim's FNN-ABS it has one layer of 20 smooth units, and works from a starting value, the
absorption curve and insulin. Unlike it, more insulin can never raise its forecast.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ml_training.cards import card
from ml_training.datasets import DataError, read_people
from ml_training.forecast.examples import Examples, joined, with_outcomes
from ml_training.forecast.fitting import fit_network, shape_for
from ml_training.loop import Schedule
from ml_training.response_clusters import write_clusters
from ml_training.splits import training_people
from predictors.bases import FINGERSTICK
from predictors.features import MEAL_AFTER_MIN, build_meal_features, meal_near
from predictors.forecaster import Forecaster
from predictors.model_files import SHIPPED_DIR
from predictors.timeline import Timeline

SHIPS_IN = SHIPPED_DIR
STEPS, WIDTH = 2500, 20
DOSE_FOLLOWS_MIN = 10.0
ABOUT = (
    "Glucose for 3 hours from one reading at a meal. Sensor readings stand in for fingersticks in "
    "training, since only a sensor shows what followed."
)


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, steps: int | None = None) -> None:
    everyone = read_people(data_dir)
    by_person = [(person, part) for person in training_people(everyone) if (part := _examples(person.timeline))]
    if not by_person:
        raise DataError(f"{data_dir} holds no meals of anyone who may be trained on")
    examples, schedule = joined([part for _, part in by_person]), Schedule(steps=steps or STEPS)
    shape = replace(shape_for(examples), width=WIDTH, blocks=0)
    # It is only ever asked about a logged meal, so only the habits, which a new user lacks, are hidden.
    network = fit_network(examples, shape, schedule, seed=seed, label="meal-response", hidden_fields=["habits"])
    trained_on = [person for person, _ in by_person]
    Forecaster(network).save(out_dir, card(ABOUT, trained_on, everyone, schedule, seed), FINGERSTICK.model_name)
    if out_dir == SHIPS_IN:  # the clusters of meal responses are only ever read from the package
        write_clusters(everyone)


def _examples(timeline: Timeline) -> Examples:
    sensor = timeline.sensor
    meal_min = meal_near(timeline, sensor.time_min, sensor.time_min + MEAL_AFTER_MIN)
    readings = np.flatnonzero(~np.isnan(meal_min))
    if not len(readings):
        return {}
    features = build_meal_features(timeline, sensor, readings, meal_min[readings] + DOSE_FOLLOWS_MIN)
    examples = with_outcomes(features, sensor, sensor.time_min[readings])
    return examples | {"weight": examples["mg_dl"].new_ones(len(readings))}
