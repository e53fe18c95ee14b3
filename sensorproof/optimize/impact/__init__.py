"""Optimizers for impact."""

from collections.abc import Mapping

from sensorproof.optimize.impact.centre import ImpactCentre
from sensorproof.optimize.impact.exact import ImpactExact
from sensorproof.optimize.method import Method
from sensorproof.scenarios.impact import ImpactScenario

METHODS: Mapping[str, type[Method[ImpactScenario]]] = {"exact": ImpactExact, "centre": ImpactCentre}
