"""Population values for the glucose model, and its scores on real and on simulated people."""
