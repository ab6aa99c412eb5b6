"""Suggestions of exercise and meals that were not logged, and the answers to them."""
