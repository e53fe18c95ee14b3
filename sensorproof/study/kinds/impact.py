"""Impact as a kind of study."""

from sensorproof.analysis.figures.impact import impact_charts
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.optimize.impact import METHODS
from sensorproof.scenarios.impact import ImpactSettings
from sensorproof.sim.impact import ImpactSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.impact import ImpactModel

KIND = Kind(
    name="impact",
    settings=ImpactSettings,
    methods={**METHODS, "even": EvenDesign},
    simulator=ImpactSimulator,
    charts=impact_charts,
    **packaged_examples("impact"),
    metric_model=ImpactModel,
)
