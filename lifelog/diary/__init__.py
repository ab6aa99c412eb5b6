"""What people log. Every write goes through `services`."""
