"""`best` and `cheapest`: searches on predictors, corrected against the simulator."""
