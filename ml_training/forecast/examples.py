"""Timelines as rows of features and outcomes, and random batches of them."""

from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from predictors.features import LOG_FIELDS, Features, build_features, has_enough_history
from predictors.horizons import KNOTS_MIN
from predictors.network import Batch
from predictors.outcomes import first_low_by_stretch, glucose_after
from predictors.timeline import Series, Timeline
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY

Examples = dict[str, Tensor]

TYPICAL_READINGS = 20_000
FIRST_HOURS_MIN = 8 * 60
FRESH_START_EVERY_MIN = 6 * MINUTES_PER_DAY
HIDE_LOGS_SHARE = 0.25


def examples_of(timeline: Timeline, until_min: float = np.inf) -> Examples:
    sensor = timeline.sensor
    readings = np.flatnonzero(has_enough_history(sensor) & (sensor.time_min <= until_min))
    if not len(readings):
        return {}
    return with_outcomes(build_features(timeline, readings), sensor, sensor.time_min[readings])


def with_outcomes(features: Features, sensor: Series, at_min: Floats) -> Examples:
    columns = vars(features) | {
        "change_mg_dl": glucose_after(sensor, at_min, KNOTS_MIN) - features.mg_dl[:, None],
        "first_low": first_low_by_stretch(sensor, at_min),
    }
    return {name: torch.tensor(column, dtype=torch.float32) for name, column in columns.items()}


def joined(parts: Sequence[Examples]) -> Examples:
    return {name: torch.cat([part[name] for part in parts]) for name in parts[0]} if parts else {}


def training_examples(timelines: Sequence[Timeline], rng: np.random.Generator) -> Examples:
    parts = []
    for timeline in timelines:
        # Those with the longest records should not speak for everyone.
        weight = float(np.clip(np.sqrt(TYPICAL_READINGS / max(len(timeline.sensor), 1)), 0.6, 1.4))
        for part in (examples_of(timeline), *_fresh_starts(timeline, rng)):
            if part:
                parts.append(part | {"weight": torch.full_like(part["mg_dl"], weight)})
    return joined(parts)


def _fresh_starts(timeline: Timeline, rng: np.random.Generator) -> Iterator[Examples]:
    """The same person as a new user, whose history begins at a random moment."""
    times = timeline.sensor.time_min
    for start in rng.choice(times, int(len(times) * 5 / FRESH_START_EVERY_MIN)):
        yield examples_of(timeline.between(start, start + MINUTES_PER_DAY), until_min=start + FIRST_HOURS_MIN)


def random_batches(examples: Examples, size: int, hidden_fields: Sequence[str] = LOG_FIELDS) -> Iterator[Batch]:
    """Endless batches. Some rows lose their logs, so that the network also learns to do without."""
    while True:
        for rows in torch.multinomial(examples["weight"], 200 * size, replacement=True).split(size):
            batch = {name: column.index_select(0, rows) for name, column in examples.items()}
            shown = torch.rand(size, 1) >= HIDE_LOGS_SHARE
            yield batch | {name: batch[name] * shown for name in hidden_fields}
