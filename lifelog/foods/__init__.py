"""The food table, people's own foods, and nutrition targets."""
