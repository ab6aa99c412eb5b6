"""Stored alerts: when they open and close, and for whom they sound."""
