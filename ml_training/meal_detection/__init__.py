"""The detector of unannounced meals: its training and its scores."""
