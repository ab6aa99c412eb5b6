"""The module behind each model's name. Named rather than imported, since each needs its own libraries."""

# Each has `train(data_dir, out_dir, *, seed, steps)`, and `SHIPS_IN`, the folder of its shipped weights.
TRAINERS = {
    "forecast": "ml_training.forecast.recipe",
    "forecast-rivals": "ml_training.rivals.recipe",
    "meal-response": "ml_training.meal_response.recipe",
    "glucose-model": "ml_training.glucose_model.recipe",
    "controller": "ml_training.control.recipe",
    "blind-controller": "ml_training.control.blind_recipe",
    "activity": "ml_training.activity.recipe",
    "eating": "ml_training.eating.recipe",
    "meal-detection": "ml_training.meal_detection.recipe",
    "tissue": "ml_training.tissue.recipe",
    "tumour": "ml_training.tumour.recipe",
}

# Each has `evaluate(data_dir, model_dir, plots_dir)`, which prints its tables and returns the figures.
EVALUATORS = {
    "forecast": "ml_training.forecast.evaluation",
    "warning-levels": "ml_training.forecast.levels",
    "meal-response": "ml_training.meal_response.evaluation",
    "glucose-model": "ml_training.glucose_model.evaluation",
    "controller": "ml_training.control.evaluation",
    "activity": "ml_training.activity.evaluation",
    "eating": "ml_training.eating.evaluation",
    "meal-detection": "ml_training.meal_detection.evaluation",
    "tissue": "ml_training.tissue.evaluation",
    "tumour": "ml_training.tumour.evaluation",
}
