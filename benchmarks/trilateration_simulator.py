"""Fixes a second, from moving targets to recorded metrics, beside two plain ways of making them."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from benchmarks.field_simulators import Case, against
from benchmarks.measurement import Measurement
from benchmarks.meters import peak_megabytes, rate, timed
from benchmarks.plain_simpy import trilateration as plain
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.field import Points
from sensorproof.scenarios.sites import Sites, numbered
from sensorproof.scenarios.trilateration import Trilateration
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint
from sensorproof.sim.trilateration import TrilaterationSimulator
from sensorproof.sim.trilateration.estimator import FIX
from sensorproof.sim.trilateration.noise import GaussianRanging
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
        GaussianRanging(sd=SD),
    )
    scenario = Trilateration(sites=sites, points=Points.at([(15, 10)]), sensors_used=USED)
    return TrilaterationSimulator(scenario, conditions, Notes())


CASE = Case(f"Six-anchor fixes of {TARGETS} moving targets", hall, EVERY_ANCHOR)


def _scipy_loop() -> tuple[float, float]:
    """Its fixes a second, and its furthest answer from ours on the same ranges."""
    simulator = hall(50, 1.0)
    history = History.constant(np.ones(len(ANCHORS), dtype=bool), 50)
    attempts = next(simulator.attempts(simulator.world(Streams(1)), EVERY_ANCHOR, history))
    heard = ANCHORS[attempts.readings.anchor].reshape(-1, USED, 2)

    def residuals(at, anchors, ranges):
        return np.linalg.norm(at - anchors, axis=1) - ranges

    readings = zip(heard, attempts.readings.value.reshape(-1, USED), strict=True)
    found, seconds = timed(
        lambda: [least_squares(residuals, read[0].mean(axis=0), args=read).x for read in readings]
    )
    apart = np.linalg.norm(found - attempts.fixes.position[:, :2], axis=1)
    return len(found) / seconds, float(apart[attempts.fixes.outcome == FIX].max())


def _play_plainly() -> float:
    return plain.play(ANCHORS, USED, SD, SPEED, TARGETS, 10, 0.1, seed=1)["fixes"]


def _peak_megabytes(duration: float) -> float:
    return peak_megabytes(lambda: CASE.play(duration, 0.1, 1))


def measure() -> Iterator[Measurement]:
    yield from against(CASE, lambda: rate(_play_plainly))
    yield from against(CASE, lambda: _scipy_loop()[0], "a SciPy loop", 300, default_target=300)
    _, apart = _scipy_loop()
    yield Measurement("Furthest fix from SciPy's answer", 1000 * apart, "mm", "at most", 0.1)
    yield Measurement(
        "Peak memory for a million fixes, over that for 200,000",
        _peak_megabytes(5000) / (small := _peak_megabytes(1000)),
        "×",
        "at most",
        1.5,
        f"{small:.1f} MB for 200,000",
    )
