"""Fixes a second, from moving targets to recorded metrics, beside two plain ways of making them."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from benchmarks.measurement import Measurement
from benchmarks.plain_simpy import trilateration as plain
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.field.points import numbered
from sensorproof.scenarios.sites import Sites
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint
from sensorproof.sim.trilateration import TrilaterationSimulator
from sensorproof.sim.trilateration.estimator import FIX
from sensorproof.sim.trilateration.noise import Gaussian
from sensorproof.sim.trilateration.options import RangingOptions

ANCHORS = np.array(
    [(0, 0), (15, 1), (30, 0), (29, 10), (30, 20), (15, 19), (0, 20), (1, 10)], dtype=float
)
USED, SD, SPEED, TARGETS = 6, 0.1, 1.2, 20
EVERY_ANCHOR = tuple(range(len(ANCHORS)))


def hall(duration: float, interval: float) -> TrilaterationSimulator:
    """Targets roam a hall of 30 by 20 m, each using the nearest six of eight anchors."""
    count = len(ANCHORS)
    sites = Sites(numbered("s", count), ANCHORS, np.ones(count), np.zeros(count))
    conditions = Conditions(
        RangingOptions(duration=duration, sample_interval=interval),
        Waypoint(count=TARGETS, speed=SPEED, dwell=0),
        Gaussian(sd=SD),
    )
    scenario = Trilateration(sites=sites, points=Points.at([(15, 10)]), sensors_used=USED)
    return TrilaterationSimulator(scenario, conditions, Notes())


def all_working(duration: float) -> History:
    return History.constant(np.ones(len(ANCHORS), dtype=bool), duration)


def _fixes_a_second(duration: float, interval: float, replications: int) -> float:
    simulator, fixes, start = hall(duration, interval), 0.0, time.process_time()
    for replication in range(replications):
        world = simulator.world(Streams(1, replication))
        fixes += simulator.observe(world, EVERY_ANCHOR, all_working(duration)).sums["fix_share"][1]
    return fixes / (time.process_time() - start)


def _scipy_loop() -> tuple[float, float]:
    """Its fixes a second, and its furthest answer from ours on the same ranges."""
    simulator = hall(50, 1.0)
    attempts = next(simulator.attempts(simulator.world(Streams(1)), EVERY_ANCHOR, all_working(50)))
    heard = ANCHORS[attempts.readings.anchor].reshape(-1, USED, 2)

    def residuals(at, anchors, ranges):
        return np.linalg.norm(at - anchors, axis=1) - ranges

    start = time.process_time()
    found = [
        least_squares(residuals, anchors.mean(axis=0), args=(anchors, ranges)).x
        for anchors, ranges in zip(heard, attempts.readings.range.reshape(-1, USED), strict=True)
    ]
    seconds = time.process_time() - start
    apart = np.linalg.norm(found - attempts.fixes.position[:, :2], axis=1)
    return len(found) / seconds, float(apart[attempts.fixes.outcome == FIX].max())


def _peak_megabytes(duration: float) -> float:
    tracemalloc.start()
    _fixes_a_second(duration, 0.1, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> Iterator[Measurement]:
    _fixes_a_second(10, 1.0, 1)  # compiles
    scipy_rate, apart = _scipy_loop()
    start = time.process_time()
    simpy_rate = plain.play(ANCHORS, USED, SD, SPEED, TARGETS, 50, 0.1, seed=1)["fixes"]
    simpy_rate /= time.process_time() - start
    rate = _fixes_a_second(600, 0.1, 8)
    detail = f"{rate:,.0f} fixes/s ({TARGETS} targets at 10 Hz for 10 min) against"
    for name, baseline, target in (
        ("a SciPy loop", scipy_rate, 300),
        ("plain SimPy", simpy_rate, 50),
    ):
        yield Measurement(
            f"Six-anchor fixes, end to end, against {name}",
            rate / baseline,
            "×",
            "at least",
            target,
            f"{detail} {baseline:,.0f}",
        )
    short = _fixes_a_second(120, 1.0, 100)
    yield Measurement(
        "The same against a SciPy loop, in replications of the default length",
        short / scipy_rate,
        "×",
        "at least",
        300,
        f"{short:,.0f} fixes/s at 1 Hz for 2 min; {short / simpy_rate:.0f} × plain SimPy",
    )
    yield Measurement("Furthest fix from SciPy's answer", 1000 * apart, "mm", "at most", 0.1)
    yield Measurement(
        "Peak memory for a million fixes, over that for 200,000",
        _peak_megabytes(5000) / (small := _peak_megabytes(1000)),
        "×",
        "at most",
        1.5,
        f"{small:.1f} MB for 200,000",
    )
