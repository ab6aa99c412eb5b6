"""What the API answers and the pages show: both are made from these same values."""
