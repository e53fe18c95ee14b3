"""Sensors whose chance of detecting a target falls with distance."""

from sensorproof.scenarios.detection.rooms import CASES, Room
from sensorproof.scenarios.detection.scenario import DetectionScenario
from sensorproof.scenarios.detection.settings import DetectionSettings

__all__ = ["CASES", "DetectionScenario", "DetectionSettings", "Room"]
