"""Hold the plans, release them in order, and drive them."""
