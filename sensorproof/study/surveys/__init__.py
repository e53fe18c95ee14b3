"""Real measurements beside the simulation: one module for each kind that takes them."""
