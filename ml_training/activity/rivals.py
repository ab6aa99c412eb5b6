"""Dénes-Fazakas' classifiers of window features, and boosted trees."""

import warnings

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import AdaBoostClassifier, HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from ml_training.activity.fitting import draw
from ml_training.activity.synthetic import WINDOW, window_features
from ml_training.folds import Rows
from predictors.detectors.body_signals import CHANNELS, GLUCOSE, HEART_RATE, STEPS
from simulation.arrays import Floats, Mask

TRAINING_ROWS = 5000
MAIN_CHANNELS = {GLUCOSE: [3], HEART_RATE: [3, 7], STEPS: [3, 12]}
RIVALS = {
    "logistic regression": lambda: make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)),
    "AdaBoost": lambda: AdaBoostClassifier(
        DecisionTreeClassifier(max_depth=1, max_features=0.3), n_estimators=50, random_state=0
    ),
    "random forest": lambda: RandomForestClassifier(100, min_samples_leaf=5, max_samples=0.3, random_state=0),
    "MLP": lambda: make_pipeline(
        StandardScaler(), MLPClassifier((100, 150, 100, 50), alpha=0.3, max_iter=10, random_state=0)
    ),
    "boosted trees": lambda: HistGradientBoostingClassifier(max_iter=50, max_leaf_nodes=15, early_stopping=False),
}


def features_of(windows: Floats, signal: str) -> Floats:
    """Dénes-Fazakas' differences of each signal, and all that the networks see of the last step."""
    differences = [window_features(windows[:, -WINDOW:, channel]) for channel in MAIN_CHANNELS[signal]]
    return np.column_stack([*differences, windows[:, -1, CHANNELS[signal]]])


def rival_probabilities(
    inputs: Floats, is_active: Mask, person: NDArray, train: Rows, asked: Rows
) -> dict[str, Floats]:
    drawn, _ = draw(is_active, person, train, TRAINING_ROWS, np.random.default_rng(0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the MLP is stopped before it learns its rows by heart
        models = {name: make().fit(inputs[drawn], is_active[drawn]) for name, make in RIVALS.items()}
    return {name: model.predict_proba(inputs[asked])[:, 1] for name, model in models.items()}
