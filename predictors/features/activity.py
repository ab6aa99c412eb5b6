"""Steps, heart rate and logged exercise, brought to one scale: steps.

Only steps come with real glucose in the training data, so the other two are converted.
"""

import numpy as np

from predictors.features.windows import sum_by_window, window_pairs, window_sums
from predictors.timeline import DEFAULT_STEPS_DURATION_MIN, Series, Timeline
from simulation.arrays import Floats
from simulation.units import MINUTES_PER_DAY as DAY

SPANS_MIN = np.array([20.0, 60, 180, 720])
BRISK_STEPS_PER_MIN = 110.0  # what a minute of logged exercise counts as
MOST_STEPS_PER_MIN = 180.0
# These two follow the mean pace at each pulse among the people of HUPA-UCM.
EVERYDAY_BPM = 5.0  # a pulse this little above the person's mean is not exertion
STEPS_PER_MIN_PER_BPM = 1.5
LONGEST_PULSE_STEP_MIN = 15.0


def activity_features(timeline: Timeline, at_min: Floats, until_min: Floats) -> tuple[Floats, Floats]:
    """Activity over each recent span, and the person's habit of it."""
    sources = [_steps(timeline.steps), _steps_from_pulse(timeline.heart_rate)]
    # A run shows in all three signals: the largest counts, not their sum.
    steps = _steps_from_exercise(timeline.exercise, at_min)
    usual = np.zeros(len(at_min))
    for source in sources:
        if len(source):
            recent = window_sums(source.time_min, source.value, at_min[:, None] - SPANS_MIN, until_min[:, None])
            steps = np.maximum(steps, recent)
            usual = np.maximum(usual, window_sums(source.time_min, source.value, at_min - 4 * DAY, at_min - DAY) / 3)
    return np.tanh(steps / (250 * np.sqrt(SPANS_MIN) + 20 * SPANS_MIN)), np.tanh(usual / 8000)[:, None]


def _steps(steps: Series) -> Series:
    """A total over a long span, such as a whole day, says only what its mean pace says of its end."""
    durations = np.nan_to_num(steps.duration_min, nan=DEFAULT_STEPS_DURATION_MIN)
    counted = steps.value * np.minimum(60 / np.maximum(durations, 1.0), 1.0)
    return Series(steps.time_min, np.minimum(counted, 60 * MOST_STEPS_PER_MIN), durations)


def _steps_from_pulse(pulse: Series) -> Series:
    if not len(pulse):
        return pulse
    minutes = np.minimum(np.diff(pulse.time_min, prepend=-np.inf), LONGEST_PULSE_STEP_MIN)
    weighted = np.column_stack([minutes, minutes * pulse.value])
    worn, beats = window_sums(pulse.time_min, weighted, pulse.time_min - DAY, pulse.time_min).T
    # An hour at 75 stands in at first, or a watch put on for a run would take the run for rest.
    mean_bpm = (beats + 60 * 75) / (worn + 60)
    pace = np.clip((pulse.value - mean_bpm - EVERYDAY_BPM) * STEPS_PER_MIN_PER_BPM, 0.0, MOST_STEPS_PER_MIN)
    return Series(pulse.time_min, pace * minutes, minutes)


def _steps_from_exercise(exercise: Series, at_min: Floats) -> Floats:
    rows, events = window_pairs(exercise.time_min, at_min - SPANS_MIN[-1] - DAY, at_min)
    began_ago = (at_min[rows] - exercise.time_min[events])[:, None]
    ended_ago = np.maximum(began_ago - exercise.value[events, None], 0.0)
    minutes = np.maximum(np.minimum(began_ago, SPANS_MIN) - ended_ago, 0.0)
    return BRISK_STEPS_PER_MIN * sum_by_window(rows, minutes, len(at_min))
