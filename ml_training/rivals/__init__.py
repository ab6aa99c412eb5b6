"""Networks from the papers that compete with the served forecast, and are not served."""
