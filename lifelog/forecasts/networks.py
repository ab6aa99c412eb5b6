"""The trained networks. They load on first use, so a process that never forecasts never loads torch."""

import logging
from functools import cache
from typing import TYPE_CHECKING

from django.conf import settings

from predictors.bases import BASES, Basis

if TYPE_CHECKING:
    from predictors.forecaster import Forecaster

logger = logging.getLogger(__name__)


@cache
def forecaster(basis: Basis) -> "Forecaster":
    import torch

    from predictors.forecaster import Forecaster
    from predictors.model_files import folder_with

    torch.set_num_threads(1)  # its thread pool can hang after a fork, and one row needs no more
    return Forecaster.load(folder_with(basis.model_name, settings.MODEL_DIR), basis.model_name)


def warm_up() -> None:
    """Load the networks now, so that the first alert does not wait for them."""
    try:
        for basis in BASES:
            forecaster(basis)
    except Exception:
        logger.exception("The forecast model did not load. Low and high alerts still work; forecasts do not")
