"""Probabilistic detection in rooms and on floors."""

from dataclasses import replace

from sensorproof.analysis.figures.detection import charts
from sensorproof.optimize.detection import METHODS, Fewest
from sensorproof.scenarios.detection import DetectionSettings
from sensorproof.sim.detection import DetectionSimulator
from sensorproof.study.kind import Kind, packaged_examples

KIND = Kind(
    "detection",
    DetectionSettings,
    METHODS,
    DetectionSimulator,
    charts,
    **packaged_examples("detection"),
    requirement_model=lambda scenario: replace(Fewest().model(scenario), cost=scenario.sites.cost),
)
