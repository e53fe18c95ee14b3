"""Looks a second, from moving targets to recorded metrics, beside a plain SimPy model."""

from collections.abc import Iterator

import numpy as np

from benchmarks.field_simulators import Case, against
from benchmarks.measurement import Measurement
from benchmarks.meters import rate
from benchmarks.plain_simpy import coverage as plain
from sensorproof.core.errors import Notes
from sensorproof.scenarios.coverage import CoverageScenario, SensorType
from sensorproof.scenarios.field import grid_layout
from sensorproof.sim.coverage import CoverageSimulator
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.models import Waypoint

SIDE, RANGE, REQUIRED, P_FAIL, SPEED, TARGETS = 40.0, 20.0, 1.5, 0.2, 1.2, 20

HALL = CoverageScenario(
    **grid_layout((5, 5), SIDE / 4).fields(),
    types=(SensorType("only", 1.0, RANGE),),
    required=np.full(25, REQUIRED),
)
"""A sensor on each of 25 sites."""


def _simulator(duration: float, interval: float) -> CoverageSimulator:
    options = SamplingOptions(duration=duration, sample_interval=interval)
    walkers = Waypoint(count=TARGETS, speed=SPEED, dwell=0)
    return CoverageSimulator(HALL, Conditions(options, walkers), Notes())


CASE = Case(
    f"Looks at {TARGETS} moving targets by 25 sensors", _simulator, tuple(range(25)), P_FAIL
)


def play_plainly(duration: float, interval: float, replications: int) -> list[dict[str, float]]:
    sensors = [(x, y, RANGE) for x, y in HALL.sites.coordinates.tolist()]
    return [
        plain.play(sensors, SIDE, REQUIRED, P_FAIL, SPEED, TARGETS, duration, interval, seed)
        for seed in range(replications)
    ]


def measure() -> Iterator[Measurement]:
    return against(
        CASE, lambda: rate(lambda: sum(run["looks"] for run in play_plainly(30, 0.1, 4)))
    )
