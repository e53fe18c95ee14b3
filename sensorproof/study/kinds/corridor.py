"""Freeway detectors that estimate travel time."""

from sensorproof.analysis.figures.corridor import corridor_charts
from sensorproof.optimize.corridor import METHODS
from sensorproof.scenarios.corridor.settings import CorridorSettings
from sensorproof.sim.corridor.simulator import CorridorSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.corridor import CorridorModel

KIND = Kind(
    name="corridor",
    settings=CorridorSettings,
    methods=METHODS,
    simulator=CorridorSimulator,
    charts=corridor_charts,
    **packaged_examples("corridor"),
    metric_model=CorridorModel,
)
