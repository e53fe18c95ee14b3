"""Events whose impact depends on which sensor notices them."""

from sensorproof.scenarios.impact.scenario import ImpactScenario
from sensorproof.scenarios.impact.settings import ImpactSettings

__all__ = ["ImpactScenario", "ImpactSettings"]
