"""The eating-gesture detector: its rivals, its training and its scores."""
