"""Locating targets by which sensors hear them."""

import math

from sensorproof.analysis.figures.discrimination import discrimination_charts
from sensorproof.optimize.discrimination import METHODS
from sensorproof.optimize.discrimination.rows import NO_PAIR, PairRows
from sensorproof.optimize.even_design import EvenDesign
from sensorproof.scenarios.discrimination import DiscriminationSettings
from sensorproof.sim.discrimination import DiscriminationSimulator
from sensorproof.study.kind import Kind, packaged_examples
from sensorproof.study.prediction.discrimination import DecodingModel

KIND = Kind(
    name="discrimination",
    settings=DiscriminationSettings,
    methods={**METHODS, "even": EvenDesign},
    simulator=DiscriminationSimulator,
    charts=discrimination_charts,
    **packaged_examples("discrimination"),
    metric_model=DecodingModel,
    requirement_model=lambda scenario: PairRows(scenario).model(
        math.inf if scenario.budgeted else NO_PAIR
    ),
    stress_options=("knows_outages",),
)
