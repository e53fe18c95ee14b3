"""Place sensors, break them in simulation, and see how much of the promise survives."""
