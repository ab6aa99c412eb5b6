"""What a diary shows over weeks, and the dietitian's comments on it."""
