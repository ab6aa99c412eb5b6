"""Finding the exercise and the meals that were not logged. docs/how-it-works/detectors.md describes each detector."""
