"""Fitting a recurrent network to rare labels, and choosing where it speaks up."""

from bisect import bisect_left

import numpy as np
import torch
from sklearn.metrics import precision_recall_curve
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from ml_training.activity.studies import Study
from ml_training.folds import Rows
from ml_training.loop import Schedule, fit
from predictors.detectors.activity import RecurrentNetwork
from predictors.detectors.body_signals import CHANNELS, GLUCOSE, GLUCOSE_CHANNELS, HEART_RATE, LABEL_MIN, STEPS, bouts
from simulation.arrays import Floats, Mask
from simulation.units import MINUTES_PER_DAY

TRAINING_STEPS = {HEART_RATE: 500, STEPS: 200, GLUCOSE: 200}
ACTIVE_SHARE_OF_BATCH, NO_GLUCOSE_SHARE = 0.25, 0.3
MOST_ROWS_A_PERSON = 8000  # beyond this, a long record is drawn from no more often
THRESHOLDS = [step / 40 for step in range(4, 40)]
FALSE_BOUTS_A_DAY = {HEART_RATE: 0.5, STEPS: 0.5, GLUCOSE: 0.1}  # glucose alone is mostly wrong, so it asks seldom


def schedule_of(steps: int) -> Schedule:
    return Schedule(steps=steps, batch_size=128, learning_rate=6e-3, weight_decay=0.1)


def draw(is_active: Mask, person: np.ndarray, rows: Rows, count: int, rng: np.random.Generator) -> tuple[Rows, float]:
    """Rows in random order, a quarter of them active, and the log-odds by which that overstates activity."""
    _, owner, sizes = np.unique(person[rows], return_inverse=True, return_counts=True)
    weight, active = np.minimum(MOST_ROWS_A_PERSON / sizes, 1.0)[owner], is_active[rows]
    boost = ACTIVE_SHARE_OF_BATCH / (1 - ACTIVE_SHARE_OF_BATCH) * weight[~active].sum() / weight[active].sum()
    weight = weight * np.where(active, boost, 1.0)
    return rng.choice(rows, count, p=weight / weight.sum()), float(np.log(boost))


def fit_network(
    study: Study, rows: Rows, signal: str, schedule: Schedule, *, seed: int, cell: str = "gru", label: str = ""
) -> RecurrentNetwork:
    torch.manual_seed(seed)
    rng, network = np.random.default_rng(seed), RecurrentNetwork(len(CHANNELS[signal]), cell)
    drawn, overstated = draw(study.is_active, study.person, rows, schedule.steps * schedule.batch_size, rng)
    batches = iter(drawn.reshape(schedule.steps, -1))

    def loss() -> Tensor:
        batch = next(batches)
        inputs = study.windows[batch][:, :, CHANNELS[signal]]
        if signal != GLUCOSE:  # it must serve people with a watch and no sensor too
            inputs[rng.random(len(batch)) < NO_GLUCOSE_SHARE, :, GLUCOSE_CHANNELS] = 0
        logits = network(torch.from_numpy(inputs)) + overstated
        return binary_cross_entropy_with_logits(logits, torch.from_numpy(study.is_active[batch]).float())

    fit(network, loss, schedule, label)
    return network


def best_f1_threshold(is_active: Mask, probability: Floats) -> float:
    precision, recall, thresholds = precision_recall_curve(is_active, probability)
    return float(thresholds[np.argmax((precision * recall / np.maximum(precision + recall, 1e-9))[:-1])])


def served_threshold(study: Study, rows: Rows, signal: str, network: RecurrentNetwork) -> float:
    """The lowest at which these people would not be asked in vain too often."""
    probability, asked = np.zeros(len(study.at_min)), rows[study.asked[signal][rows]]
    probability[asked] = network.probability(study.windows[asked][:, :, CHANNELS[signal]])

    def is_quiet(threshold: float) -> bool:
        return bout_scores(study, rows, probability >= threshold)["false bouts per day"] <= FALSE_BOUTS_A_DAY[signal]

    return THRESHOLDS[bisect_left(THRESHOLDS, True, hi=len(THRESHOLDS) - 1, key=is_quiet)]


def bout_scores(study: Study, rows: Rows, flagged: Mask) -> dict[str, float]:
    """A bout is found if a suggestion overlaps it. A suggestion is false if it overlaps no active moment."""
    real = found = suggested = false = 0
    for person in np.unique(study.person[rows]):
        own = rows[study.person[rows] == person]
        at_min, ones = study.at_min[own], np.ones(len(own))
        truth, claims = (bouts(at_min, each[own], ones, study.step_min) for each in (study.is_active, flagged))
        active_min = at_min[study.is_active[own]] - LABEL_MIN / 2
        real, suggested = real + len(truth), suggested + len(claims)
        starts, ends = np.array([claim.start_min for claim in claims]), np.array([claim.end_min for claim in claims])
        found += sum(bool(np.any((starts < bout.end_min) & (ends > bout.start_min))) for bout in truth)
        false += int((active_min.searchsorted(starts) == active_min.searchsorted(ends)).sum())
    return {
        "bouts": real,
        "bouts found share": found / max(real, 1),
        "false bouts per day": false / (len(rows) * study.step_min / MINUTES_PER_DAY),
        "right share": 1 - false / suggested if suggested else 0.0,
    }
