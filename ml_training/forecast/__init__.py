"""Training and scoring the glucose forecast."""
