"""Reads a study and runs the loop."""
