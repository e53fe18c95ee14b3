"""Plays out sensors that each draw a detection at every look."""

from sensorproof.sim.detection.simulator import DetectionSimulator

__all__ = ["DetectionSimulator"]
