"""Physiology in NumPy and SciPy: meal absorption, insulin action and virtual patients."""
