"""Probabilistic detection in rooms and on floors."""

from dataclasses import replace

from sensorproof.analysis.figures.detection import detection_charts
from sensorproof.optimize.covering import CoveringModel
from sensorproof.optimize.detection import METHODS, Fewest
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.scenarios.detection import DetectionScenario, DetectionSettings
from sensorproof.sim.detection import DetectionSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.detection import DetectionModel


def _requirement_model(scenario: DetectionScenario) -> CoveringModel | None:
    """Votes do not add up as strengths do."""
    if scenario.votes is not None:
        return None
    return replace(Fewest().model(scenario), cost=scenario.sites.cost)


KIND = Kind(
    name="detection",
    settings=DetectionSettings,
    methods={**METHODS, "even": EvenDesign},
    simulator=DetectionSimulator,
    charts=detection_charts,
    **packaged_examples("detection"),
    metric_model=DetectionModel,
    requirement_model=_requirement_model,
)
