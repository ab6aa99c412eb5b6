"""The glucose model for one person: its inputs from a log, the personal fit, and what-ifs."""
