"""Kinds of meal response, and the curve to expect from someone's kind (Karim 2020, ch. 3).

ml_training/response_clusters.py fits the mixture by expectation-maximisation. This only applies it.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import softmax

from predictors.insights.responses import FOLLOWED_MIN, KINDS, MealResponse, kind_of
from simulation.arrays import Floats

SHIPPED = Path(__file__).parent / "data" / "response_clusters.json"
CLUSTER_COUNT = 3  # in order of their rise
FEWEST_MEALS = 5
PRIOR_MEALS = 10  # a person starts as if this many meals had fallen into the clusters as everyone's do


def shape_of(responses: Sequence[MealResponse]) -> Floats:
    """What is clustered: Karim's three figures, and the area. A response that never settled counts as longest."""
    return np.array([
        [r.time_to_peak_min, r.rise_mg_dl, FOLLOWED_MIN if r.time_to_settle_min is None else r.time_to_settle_min,
         r.area_hours_mg_dl]
        for r in responses
    ]).reshape(-1, 4)  # fmt: skip


@dataclass(frozen=True)
class Clusters:
    """A Gaussian mixture with diagonal covariances. Each array has a row for each cluster."""

    weights: Floats
    means: Floats
    variances: Floats
    curves_mg_dl: Floats  # the mean of the responses in it

    def memberships(self, responses: Sequence[MealResponse]) -> Floats:
        """The chance that each response is of each cluster."""
        distance = (shape_of(responses)[:, None] - self.means) ** 2 / self.variances + np.log(self.variances)
        return softmax(np.log(self.weights) - distance.sum(axis=2) / 2, axis=1)

    def shares(self, summed_memberships: Floats) -> Floats:
        """How a person divides among the clusters, from the sum over their responses so far."""
        counts = summed_memberships + PRIOR_MEALS * self.weights
        return counts / counts.sum(axis=-1, keepdims=True)

    @property
    def global_curve_mg_dl(self) -> Floats:
        return self.weights @ self.curves_mg_dl


@cache
def shipped_clusters() -> Clusters:
    return Clusters(**{name: np.array(rows) for name, rows in json.loads(SHIPPED.read_text())["clusters"].items()})


@dataclass(frozen=True)
class ClusterShare:
    name: str
    percent: float


@dataclass(frozen=True)
class ResponseType:
    name: str  # the commonest kind
    meals: int
    shares: list[ClusterShare]
    expected_curve_mg_dl: list[float]  # for the next meal: the clusters' curves, weighted by the person's share of each
    own_curve_mg_dl: list[float]
    global_curve_mg_dl: list[float]


def response_type(responses: Sequence[MealResponse], clusters: Clusters) -> ResponseType | None:
    if len(responses) < FEWEST_MEALS:
        return None
    summed = clusters.memberships(responses).sum(axis=0)
    counts = Counter(map(kind_of, responses))
    return ResponseType(
        name=max(KINDS, key=counts.__getitem__),
        meals=len(responses),
        shares=[ClusterShare(name, 100 * counts[name] / len(responses)) for name in KINDS],
        expected_curve_mg_dl=(clusters.shares(summed) @ clusters.curves_mg_dl).tolist(),
        own_curve_mg_dl=np.mean([response.curve_mg_dl for response in responses], axis=0).tolist(),
        global_curve_mg_dl=clusters.global_curve_mg_dl.tolist(),
    )
