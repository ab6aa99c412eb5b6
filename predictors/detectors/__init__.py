"""Finding the exercise and the meals that were not logged. docs/detections.md describes each detector."""
