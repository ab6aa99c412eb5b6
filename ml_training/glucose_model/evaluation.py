"""`evaluate glucose-model`: real people first, then simulated ones. No figure mixes the two."""

from functools import partial
from pathlib import Path

from ml_training.datasets import DataError, read_people
from ml_training.glucose_model.known_effects import score_on_peers
from ml_training.glucose_model.profiles import compare_profiles
from ml_training.glucose_model.real_people import score_carb_ratios, score_held_out
from ml_training.report import Figures
from ml_training.splits import is_held_out
from predictors.forecaster import Forecaster
from predictors.glucose_model.population import read_population
from predictors.glucose_model.trials import foreseen


def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    people, population = read_people(data_dir), read_population(model_dir)
    foresee = partial(foreseen, Forecaster.load())
    figures = score_held_out([person for person in people if is_held_out(person)], population, foresee)
    figures |= score_carb_ratios(data_dir, people, population[1]) | compare_profiles(people)
    if not figures["people_on_long_acting"] and not figures["people"]:
        raise DataError(f"{data_dir} holds no week of readings and meals of anyone who can be scored")
    return figures | score_on_peers(population[1], foresee)
