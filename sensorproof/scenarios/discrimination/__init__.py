"""Locating a target by which yes-or-no sensors hear it (Chiu and Lin 2011)."""

from sensorproof.scenarios.discrimination.scenario import DiscriminationScenario
from sensorproof.scenarios.discrimination.settings import DiscriminationSettings

__all__ = ["DiscriminationScenario", "DiscriminationSettings"]
