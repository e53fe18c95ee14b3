"""Speed fields from detector exports, probe data, simulator output and trajectories."""

from sensorproof.formats.speeds.files import SpeedData, SpeedFileSettings

__all__ = ["SpeedData", "SpeedFileSettings"]
