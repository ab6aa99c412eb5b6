"""Data-set readers, training and evaluation for the models in `predictors`."""
