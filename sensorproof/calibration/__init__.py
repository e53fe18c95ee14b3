"""Measurements in, fitted noise and failure models out."""
