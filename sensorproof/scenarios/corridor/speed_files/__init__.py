"""Speed fields from detector exports, simulator output and trajectories."""

from sensorproof.scenarios.corridor.speed_files.settings import SpeedData, SpeedFileSettings

__all__ = ["SpeedData", "SpeedFileSettings"]
