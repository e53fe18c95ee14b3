"""Looks a second, from moving targets to recorded metrics, beside a plain SimPy model."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measurement import Measurement
from benchmarks.plain_simpy import coverage as plain
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams
from sensorproof.scenarios.coverage import CoverageScenario, SensorType
from sensorproof.scenarios.field import grid_layout
from sensorproof.sim.coverage import CoverageSimulator
from sensorproof.sim.history import History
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


def play(duration: float, interval: float, replications: int) -> list[Observation]:
    conditions = Conditions(
        SamplingOptions(duration=duration, sample_interval=interval),
        Waypoint(count=TARGETS, speed=SPEED, dwell=0),
    )
    simulator, observations = CoverageSimulator(HALL, conditions, Notes()), []
    for replication in range(replications):
        streams = Streams(1, replication)
        working = streams.generator("failures").random(len(HALL.sites)) >= P_FAIL
        history = History.constant(working, duration)
        observations.append(simulator.observe(simulator.world(streams), tuple(range(25)), history))
    return observations


def play_plainly(duration: float, interval: float, replications: int) -> list[dict[str, float]]:
    sensors = [(x, y, RANGE) for x, y in HALL.sites.coordinates.tolist()]
    return [
        plain.play(sensors, SIDE, REQUIRED, P_FAIL, SPEED, TARGETS, duration, interval, seed)
        for seed in range(replications)
    ]


def _looks_a_second(duration: float, interval: float, replications: int) -> float:
    start = time.process_time()
    looks = sum(seen.sums["covered_share"][1] for seen in play(duration, interval, replications))
    return looks / (time.process_time() - start)


def measure() -> Iterator[Measurement]:
    play(10, 1.0, 1)  # compiles
    start = time.process_time()
    baseline = sum(run["looks"] for run in play_plainly(100, 0.1, 10))
    baseline /= time.process_time() - start
    rate = _looks_a_second(600, 0.1, 60)
    yield Measurement(
        "Looks at moving targets by 25 sensors, end to end, against plain SimPy",
        rate / baseline,
        "×",
        "at least",
        50,
        f"{rate:,.0f} looks/s ({TARGETS} targets at 10 Hz for 10 min) against {baseline:,.0f}",
    )
    short = _looks_a_second(120, 1.0, 300)
    yield Measurement(
        "The same in replications of the default length",
        short / baseline,
        "×",
        detail=f"{short:,.0f} looks/s at 1 Hz for 2 min, where the targets' trips take most time",
    )
