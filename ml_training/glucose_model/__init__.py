"""Population values for the glucose model, and its scores on real people."""
