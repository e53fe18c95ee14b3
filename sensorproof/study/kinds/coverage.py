"""Graded coverage as a kind of study."""

from sensorproof.analysis.figures.coverage import coverage_charts
from sensorproof.optimize.coverage import METHODS
from sensorproof.optimize.coverage.problem import CoverageProblem
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.scenarios.coverage import CoverageSettings
from sensorproof.sim.coverage import CoverageSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.coverage import CoverageModel

KIND = Kind(
    name="coverage",
    settings=CoverageSettings,
    methods={**METHODS, "even": EvenDesign},
    simulator=CoverageSimulator,
    charts=coverage_charts,
    **packaged_examples("coverage"),
    metric_model=CoverageModel,
    requirement_model=lambda scenario: CoverageProblem(scenario).intact,
)
