"""Sets how sure the trained networks may be, on patients that they have not learnt from and are not scored on."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

from imaging.framing import framed_head
from imaging.model_files import holds
from imaging.tumour import TumourModel, combined, screen_in
from ml_training.tumour.slices import Slices

UNFAMILIAR_SHARE = 0.025  # half of the 5% that may be turned away, as a few patients give only a rough limit
BINS = 10


def calibrate(folder: Path, slices: Slices) -> None:
    """Adds the screen's limit and the classifiers' temperature to the cards of those that the folder holds."""
    framed = [framed_head(image) for image in slices.images]
    if screen := screen_in(folder):
        limit = np.quantile([screen.strangeness(head) for head, _ in framed], 1 - UNFAMILIAR_SHARE)
        _rewrite(folder / "tumour-screen.json", screen.card | {"most_strangeness": round(float(limit), 3)}, slices)
    models = [TumourModel(name, folder) for name in ("cnn", "lnet") if holds(folder, f"tumour-{name}")]
    # One that is left from an earlier training may have learnt from these patients.
    if len(models) == 2 and not any(set(slices.patients) & set(each.card["trained_on"].split()) for each in models):
        pairs = list(zip(slices.images, framed, strict=True))
        cnn, lnet = (np.array([model.predict(*pair)[0] for pair in pairs]) for model in models)
        best = minimize_scalar(lambda each: _log_loss(combined(cnn, lnet, each), slices.labels), bounds=(0.3, 4))
        _rewrite(folder / "tumour-lnet.json", models[1].card | {"temperature": round(float(best.x), 3)}, slices)


def _rewrite(path: Path, card: dict, slices: Slices) -> None:
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(json.dumps(card | {"calibrated_on": " ".join(np.unique(slices.patients))}, indent=2) + "\n")
    draft.replace(path)


def calibration_scores(probabilities: np.ndarray, labels: np.ndarray) -> dict[str, float]:
    """The calibration error is the mean gap between the top probability and the share right, in bins of 0.1."""
    sureness, right = probabilities.max(axis=1), probabilities.argmax(axis=1) == labels
    gaps = np.bincount((sureness * BINS).astype(int).clip(max=BINS - 1), sureness - right)
    return {"calibration error": abs(gaps).sum() / len(labels), "log loss": _log_loss(probabilities, labels)}


def _log_loss(probabilities: np.ndarray, labels: np.ndarray) -> float:
    return float(-np.log(probabilities[np.arange(len(labels)), labels].clip(min=1e-12)).mean())
