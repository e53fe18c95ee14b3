"""Fast estimates of what the simulator would measure, updated as sensors come and go."""
