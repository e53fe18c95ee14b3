"""Fixes a second by each technique and by the filter, beside a SciPy loop on the same readings."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from benchmarks.field_simulators import Case, against
from benchmarks.measurement import Measurement
from benchmarks.meters import timed
from benchmarks.trilateration_simulator import ANCHORS, EVERY_ANCHOR, SD, SPEED, TARGETS, USED
from sensorproof.core.arrays import Floats
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.trilateration import TrilaterationSettings
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets.models import Waypoint
from sensorproof.sim.trilateration import TrilaterationSimulator
from sensorproof.sim.trilateration.noise import GaussianRanging
from sensorproof.sim.trilateration.options import RangingOptions

DEGREES = 2.0
LOOKS = 20
"""Of each target, for the SciPy loop."""


def hall(technique: str, tracker: str, duration: float, interval: float) -> TrilaterationSimulator:
    """The hall of `trilateration_simulator`."""
    sites = {"id": list("abcdefgh"), "x": ANCHORS[:, 0].tolist(), "y": ANCHORS[:, 1].tolist()}
    keys = {"sites": sites, "points": {"x": [15], "y": [10]}, "sensors_used": USED}
    scenario = TrilaterationSettings(technique=technique, **keys).build(Notes())
    conditions = Conditions(
        RangingOptions(duration=duration, sample_interval=interval, filter=tracker),
        Waypoint(count=TARGETS, speed=SPEED, dwell=0),
        GaussianRanging(sd=DEGREES if technique == "aoa" else SD),
    )
    return TrilaterationSimulator(scenario, conditions, Notes())


def _misfits(at: Floats, technique: str, anchors: Floats, read: Floats) -> Floats:
    x, y = (at - anchors).T
    if technique == "aoa":
        return (np.arctan2(y, x) - read + np.pi) % (2 * np.pi) - np.pi
    misfits = np.hypot(x, y) - read
    return misfits - misfits.mean() if technique == "tdoa" else misfits


def _scipy_loop(technique: str) -> float:
    simulator = hall(technique, "none", LOOKS, 1.0)
    history = History.constant(np.ones(len(ANCHORS), dtype=bool), LOOKS)
    readings = next(simulator.attempts(simulator.world(Streams(1)), EVERY_ANCHOR, history)).readings
    heard, values = ANCHORS[readings.anchor].reshape(-1, USED, 2), readings.value.reshape(-1, USED)
    found, seconds = timed(
        lambda: [
            least_squares(_misfits, anchors.mean(axis=0), args=(technique, anchors, read))
            for anchors, read in zip(heard, values, strict=True)
        ]
    )
    return len(found) / seconds


def measure() -> Iterator[Measurement]:
    for technique, tracker in (
        ("tdoa", "none"),
        ("aoa", "none"),
        ("ranging", "kalman"),
        ("tdoa", "kalman"),
        ("aoa", "kalman"),
    ):
        what = f"Six-anchor {technique}{' with the filter' * (tracker == 'kalman')}"
        case = Case(what, partial(hall, technique, tracker), EVERY_ANCHOR)
        loop = partial(_scipy_loop, technique)
        yield from against(case, loop, "a SciPy loop", 300, default_target=300)
