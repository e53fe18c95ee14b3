"""Graded coverage: sensors of several types, whose signals add up at each point."""

from sensorproof.scenarios.coverage.cases import PAPER_TYPES, paper_scenario
from sensorproof.scenarios.coverage.scenario import CoverageScenario
from sensorproof.scenarios.coverage.sensor_types import SensorType
from sensorproof.scenarios.coverage.settings import CoverageSettings

__all__ = ["PAPER_TYPES", "CoverageScenario", "CoverageSettings", "SensorType", "paper_scenario"]
