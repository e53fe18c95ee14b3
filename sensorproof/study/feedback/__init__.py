"""Simulated results fed back into a better design."""
