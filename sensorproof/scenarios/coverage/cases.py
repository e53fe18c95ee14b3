"""The test problems of Kim and Park (Tables 5-1 and 5-2)."""

import numpy as np

from sensorproof.scenarios.coverage.scenario import CoverageScenario
from sensorproof.scenarios.coverage.sensor_types import SensorType
from sensorproof.scenarios.field import grid_layout

_TYPES = (SensorType("short", 2, 2), SensorType("medium", 3, 4), SensorType("long", 4, 6))

PAPER_TYPES = {"A": _TYPES[:1], "B": _TYPES[:2], "C": _TYPES}


def paper_scenario(types: str, required: float, size: int) -> CoverageScenario:
    """Problem "A", "B" or "C" on a unit grid of `size` by `size` nodes."""
    return CoverageScenario(
        **grid_layout((size, size)).fields(),
        types=PAPER_TYPES[types],
        required=np.full(size * size, float(required)),
    )
