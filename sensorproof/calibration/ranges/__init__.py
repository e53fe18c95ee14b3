"""Noise models fitted to a survey."""
