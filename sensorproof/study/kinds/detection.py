"""Probabilistic detection in rooms and on floors."""

from dataclasses import replace

from sensorproof.analysis.figures.detection import detection_charts
from sensorproof.optimize.detection import METHODS, Fewest
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.scenarios.detection import DetectionSettings
from sensorproof.sim.detection import DetectionSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.detection import DetectionModel

KIND = Kind(
    name="detection",
    settings=DetectionSettings,
    methods={**METHODS, "even": EvenDesign},
    simulator=DetectionSimulator,
    charts=detection_charts,
    **packaged_examples("detection"),
    metric_model=DetectionModel,
    requirement_model=lambda scenario: replace(Fewest().model(scenario), cost=scenario.sites.cost),
)
