"""The activity detector: its studies, its rivals, its training and its scores."""
