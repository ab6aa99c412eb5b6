"""The module that trains each model. Named rather than imported, since each needs its own libraries.

A recipe has `train(data_dir, out_dir, *, seed, steps)`.
"""

RECIPES = {
    "forecast": "ml_training.forecast.recipe",
}
