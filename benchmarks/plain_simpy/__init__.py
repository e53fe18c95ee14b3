"""Plain SimPy models with one event per observation: baselines for speed, and cross-checks."""
