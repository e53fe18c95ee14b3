"""Anchors for positioning by ranges, time differences or angles."""

from sensorproof.analysis.figures.trilateration import trilateration_charts
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.optimize.trilateration import METHODS
from sensorproof.scenarios.trilateration import TrilaterationSettings
from sensorproof.sim.trilateration import TrilaterationSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.trilateration import PositioningModel

KIND = Kind(
    name="trilateration",
    settings=TrilaterationSettings,
    methods={**METHODS, "even": EvenDesign},
    simulator=TrilaterationSimulator,
    charts=trilateration_charts,
    stress_options=("filter", "clock_error"),
    **packaged_examples("trilateration"),
    metric_model=PositioningModel,
)
