"""Vehicles, detectors and travel-time estimates on a freeway."""
