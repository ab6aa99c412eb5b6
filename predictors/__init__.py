"""From a person's history to a forecast and an alert. Nothing here reads a clock or a database."""
