"""The trained detectors. They load on first use, so a process that never detects never loads torch."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from django.conf import settings

if TYPE_CHECKING:
    from predictors.detectors.activity import ActivityDetector
    from predictors.detectors.eating import EatingDetector
    from predictors.detectors.meals import MealDetector


@cache
def activity_detector() -> "ActivityDetector":
    from predictors.detectors.activity import MODEL_NAME, ActivityDetector

    return ActivityDetector.load(_folder(MODEL_NAME))


@cache
def eating_detector() -> "EatingDetector":
    from predictors.detectors.eating import MODEL_NAME, EatingDetector

    return EatingDetector.load(_folder(MODEL_NAME))


@cache
def meal_detector() -> "MealDetector":
    from predictors.detectors.meals import MODEL_NAME, MealDetector

    return MealDetector.load(_folder(MODEL_NAME))


def _folder(name: str) -> Path:
    import torch

    from predictors.model_files import folder_with

    torch.set_num_threads(1)  # its thread pool can hang after a fork, and would take cores from the alerts
    return folder_with(name, settings.MODEL_DIR)
