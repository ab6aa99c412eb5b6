"""Forecasts from one reading at a meal, for people with no sensor (Karim 2020, chapter 5)."""
