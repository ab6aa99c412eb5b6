"""The rivals' forecasts and classes on the people who are scored."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path

import numpy as np
import torch
from sklearn.metrics import precision_recall_fscore_support
from torch import Tensor, nn

from ml_training.forecast.scoring import HORIZONS_MIN, Case
from ml_training.loop import Schedule
from ml_training.report import Figures
from ml_training.rivals import recipe
from ml_training.rivals.course_networks import CNN_STEPS
from ml_training.rivals.time_to_low import CLASS_ENDS_MIN, CLASS_NAMES, NO_CLASS, classes_at
from ml_training.rivals.windows import windows_at
from predictors.forecasts import Forecasts
from predictors.horizons import LOW_MG_DL, SPREAD_MG_DL, between_knots
from predictors.model_files import folder_with, read_model
from simulation.arrays import Floats, Indices

FINE_TUNING = Schedule(steps=60, batch_size=32, learning_rate=3e-4, weight_decay=0.0)
MOST_ROWS_PER_HALF = 1500

# Cinar 2024, Table 21: the 6-class LSTM on OhioT1DM, as the mean of its twelve people.
THESIS_PRECISION = (0.99, 0.59, 0.27, 0.29, 0.39, 0.74)
THESIS_RECALL = (0.99, 0.69, 0.51, 0.33, 0.32, 0.65)
THESIS_MACRO_F1 = 0.56


def rival_forecasts(cases: Sequence[Case], model_dir: Path | None) -> dict[str, list[Floats]]:
    models, _ = _load(model_dir)
    forecasts = defaultdict(list)
    for case in cases:
        windows = windows_at(case.person.timeline, case.readings, CNN_STEPS)
        for name in recipe.course_models():
            change = between_knots(_run(models[name], windows) * SPREAD_MG_DL, HORIZONS_MIN)
            forecasts[name].append(case.now_mg_dl[:, None] + change)
    return forecasts


def class_tables(
    cases: Sequence[Case], forecasts: Sequence[Forecasts], model_dir: Path | None
) -> Iterator[tuple[str, str, dict[str, Figures]]]:
    """Every model is scored on the later half of each person's record. Fine-tuning uses the earlier half."""
    models, class_shares = _load(model_dir)
    torch.manual_seed(0)
    for count in recipe.CLASS_COUNTS:
        truth, answers = [], defaultdict(list)
        for case, forecast in zip(cases, forecasts, strict=True):
            classes = classes_at(case.sensor, case.readings, count)
            middle = np.median(case.at_min)
            # The gap keeps the low that labels a tuning row out of the half that is scored.
            earlier = _thinned((classes != NO_CLASS) & (case.at_min < middle - CLASS_ENDS_MIN[count - 1]))
            later = _thinned((classes != NO_CLASS) & (case.at_min >= middle))
            if not (len(earlier) and len(later)):
                continue
            tuning, scored = (windows_at(case.person.timeline, case.readings[rows]) for rows in (earlier, later))
            truth.append(classes[later])
            for design in recipe.DESIGNS:
                model = models[f"{design} {count}"]
                answers[design].append(_run(model, scored).argmax(axis=1))
                recipe.fit_classifier(
                    model := deepcopy(model), tuning, torch.tensor(classes[earlier]), count, FINE_TUNING
                )
                answers[f"{design}, fine-tuned"].append(_run(model, scored).argmax(axis=1))
            if count == 6:
                answers["Lifelog"].append(_served_classes(forecast.rows(later), np.array(class_shares["6"])))
        if truth:
            rows = {
                name: _class_figures(np.concatenate(truth), np.concatenate(each), count)
                for name, each in answers.items()
            }
            if count == 6:
                rows["Thesis, OhioT1DM"] = _row(THESIS_MACRO_F1, THESIS_PRECISION, THESIS_RECALL)
            yield f"classes {count}", f"Time to a low in {count} classes: precision (p) and recall (r)", rows


def _served_classes(forecasts: Forecasts, class_shares: Floats) -> Indices:
    """The served chance of each class, weighted as the rivals' classes are."""
    within = np.column_stack([forecasts.low_risk(minutes) for minutes in CLASS_ENDS_MIN[1:6]])
    likeliest = 1 + (np.diff(within, axis=1, prepend=0.0) / np.maximum(class_shares[1:], 1e-9)).argmax(axis=1)
    return np.where(forecasts.now_mg_dl < LOW_MG_DL, 0, likeliest)


def _class_figures(truth: Indices, answers: Indices, count: int) -> Figures:
    precision, recall, f1, _ = precision_recall_fscore_support(truth, answers, labels=range(count), zero_division=0)
    return _row(f1.mean(), precision, recall)


def _row(macro_f1: float, precision: Sequence[float], recall: Sequence[float]) -> Figures:
    return {"macro_f1": macro_f1} | {
        f"{letter}_{name}": round(value, 2)
        for letter, values in (("p", precision), ("r", recall))
        for name, value in zip(CLASS_NAMES, values, strict=False)
    }


def _thinned(chosen: np.ndarray) -> Indices:
    return np.sort(np.random.default_rng(0).permutation(np.flatnonzero(chosen))[:MOST_ROWS_PER_HALF])


def _load(model_dir: Path | None) -> tuple[nn.ModuleDict, dict[str, list[float]]]:
    weights, card = read_model(folder_with(recipe.MODEL_NAME, model_dir, recipe.SHIPS_IN), recipe.MODEL_NAME)
    models = recipe.all_models()
    models.load_state_dict(weights)
    return models.eval(), card["class_shares"]


@torch.inference_mode()
def _run(model: nn.Module, windows: Tensor) -> Floats:
    return torch.cat([model(part) for part in windows.split(256)]).double().numpy()
