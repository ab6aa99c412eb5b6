"""Clustering meal responses by expectation-maximisation, and scoring the clusters (Karim 2020, ch. 3)."""

import json
from pathlib import Path

import numpy as np
from sklearn.mixture import GaussianMixture

from ml_training.datasets import DataError, Person
from ml_training.splits import is_held_out, training_people
from predictors.insights.clusters import CLUSTER_COUNT, FEWEST_MEALS, SHIPPED, Clusters, shape_of
from predictors.insights.responses import MealResponse, meal_responses
from predictors.timeline import UNKNOWN_MEAL_CARBS_G
from simulation.arrays import Floats

SEED = 0
SMALLEST_MEAL_G = 20.0
# In standard deviations squared. Without it, a cluster collapses onto the responses that never rise or never settle.
LEAST_VARIANCE = 0.1


def responses_by_person(people: list[Person]) -> list[list[MealResponse]]:
    """In time order, for those who logged the size of their meals."""
    sized = [p for p in people if any(meal.carbs_g != UNKNOWN_MEAL_CARBS_G for meal in p.timeline.meals)]
    found = [
        [each.response for each in meal_responses(p.timeline) if each.response and each.carbs_g >= SMALLEST_MEAL_G]
        for p in sized
    ]
    return [responses for responses in found if len(responses) > FEWEST_MEALS]


def fit_clusters(by_person: list[list[MealResponse]]) -> Clusters:
    responses = [response for own in by_person for response in own]
    shapes = shape_of(responses)
    centre, scale = shapes.mean(axis=0), shapes.std(axis=0) + 1e-6
    mixture = GaussianMixture(
        CLUSTER_COUNT, covariance_type="diag", reg_covar=LEAST_VARIANCE, n_init=5, random_state=SEED
    )
    chances = mixture.fit((shapes - centre) / scale).predict_proba((shapes - centre) / scale)
    curves = chances.T @ _curves(responses) / chances.sum(axis=0)[:, None]
    order = mixture.means_[:, 1].argsort()
    parts = (chances.mean(axis=0), mixture.means_ * scale + centre, mixture.covariances_ * scale**2, curves)
    return Clusters(*(part[order] for part in parts))


def evaluate_clusters(people: list[Person]) -> dict[str, float]:
    """Fit on the training people. Then predict each held-out person's meals, each from their earlier ones alone."""
    fitted_on = responses_by_person(training_people(people))
    scored = responses_by_person([person for person in people if is_held_out(person)])
    if not (fitted_on and scored):
        raise DataError("Response clusters need people with sized meals, both to train on and held out.")
    return score_clusters(fitted_on, scored)


def score_clusters(fitted_on: list[list[MealResponse]], scored: list[list[MealResponse]]) -> dict[str, float]:
    clusters = fit_clusters(fitted_on)
    by_membership = _curves_of_members(clusters, fitted_on)
    errors: dict[str, list[Floats]] = {"global": [], "cluster": [], "single_cluster": [], "own_mean": []}
    for responses in scored:
        curves = _curves(responses)
        earlier = slice(FEWEST_MEALS - 1, -1)
        so_far = clusters.memberships(responses).cumsum(axis=0)[earlier]
        predictions = {
            "global": clusters.global_curve_mg_dl,
            "cluster": clusters.shares(so_far) @ clusters.curves_mg_dl,
            "single_cluster": by_membership[so_far.argmax(axis=1)],
            "own_mean": (curves.cumsum(axis=0) / np.arange(1, len(curves) + 1)[:, None])[earlier],
        }
        for name, predicted in predictions.items():
            errors[name].append(np.abs(predicted - curves[FEWEST_MEALS:])[:, 1:].mean(axis=1))
    mae = {name: float(np.concatenate(each).mean()) for name, each in errors.items()}
    return {
        "cluster_people": len(scored),
        "cluster_meals": sum(map(len, errors["global"])),
        **{f"{name}_curve_mae_mg_dl": error for name, error in mae.items()},
        **{f"{name}_gain_percent": 100 * (1 - mae[name] / mae["global"]) for name in mae if name != "global"},
    }


def _curves_of_members(clusters: Clusters, by_person: list[list[MealResponse]]) -> Floats:
    """Karim's own rule: each person is in one cluster, whose curve is the mean over all its people's meals."""
    homes = [int(clusters.memberships(own).sum(axis=0).argmax()) for own in by_person]
    members = [
        [response for own, home in zip(by_person, homes, strict=True) if home == cluster for response in own]
        for cluster in range(CLUSTER_COUNT)
    ]
    return np.array([_curves(each).mean(axis=0) if each else clusters.global_curve_mg_dl for each in members])


def _curves(responses: list[MealResponse]) -> Floats:
    return np.array([response.curve_mg_dl for response in responses])


def write_clusters(people: list[Person], path: Path = SHIPPED) -> None:
    by_person = responses_by_person(training_people(people))
    arrays = {name: rows.round(4).tolist() for name, rows in vars(fit_clusters(by_person)).items()}
    card = {"people": len(by_person), "meals": sum(map(len, by_person)), "seed": SEED, "clusters": arrays}
    path.write_text(json.dumps(card) + "\n")
