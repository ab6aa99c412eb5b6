"""What-if simulations, and the fit of the glucose model to each patient."""
