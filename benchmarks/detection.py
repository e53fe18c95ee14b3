"""The paper's rooms: fewest sensors and the gap of `respire`. Then the simulator's speed."""

from collections.abc import Iterator

from benchmarks.field_simulators import Case, against
from benchmarks.measurement import Measurement
from benchmarks.meters import rate
from benchmarks.plain_simpy import detection as plain
from sensorproof.core.errors import Notes
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.detection import Respire
from sensorproof.scenarios.detection import CASES, DetectionSettings
from sensorproof.sim.detection import DetectionSimulator
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.models import Waypoint

FEWEST = {"small-room": 7, "medium-room": 8, "large-room": 9, "very-large-room": 10}

ROOM = DetectionSettings(case="very-large-room").build(Notes())
PLACEMENT = tuple(range(0, 90, 3))
P_FAIL, SPEED, TARGETS = 0.1, 1.2, 15


def _simulator(duration: float, interval: float) -> DetectionSimulator:
    options = SamplingOptions(duration=duration, sample_interval=interval)
    flyers = Waypoint(count=TARGETS, speed=SPEED, dwell=0)
    return DetectionSimulator(ROOM, Conditions(options, flyers), Notes())


CASE = Case(f"Looks at {TARGETS} targets in 3-D by 30 sensors", _simulator, PLACEMENT, P_FAIL)


def play_plainly(duration: float, interval: float, replications: int) -> list[dict[str, float]]:
    sensors = ROOM.sites.coordinates[list(PLACEMENT)].tolist()
    size = CASES["very-large-room"].size
    return [
        plain.play(sensors, size, ROOM.decay, P_FAIL, SPEED, TARGETS, duration, interval, seed)
        for seed in range(replications)
    ]


def measure_optimizers() -> Iterator[Measurement]:
    for case, fewest in FEWEST.items():
        design = solve_design(DetectionSettings(case=case).build(Notes()), Respire())
        detail = f"{design.status}, bound {design.bound:g}, in {design.seconds:.1f} s"
        yield Measurement(f"Fewest, {case}", design.objective, "sensors", "at most", fewest, detail)
    for case in FEWEST:
        design = solve_design(DetectionSettings(case=case, count=30).build(Notes()), Respire())
        assert design.gap is not None
        close = [at for at, best, bound in design.trace if best and bound and bound <= 1.01 * best]
        detail = f"{design.objective:.4f}, bound {design.bound:.4f}, in {design.seconds:.1f} s"
        detail += f"; within 1% after {close[0]:.1f} s" if close else ""
        what = f"Gap of respire with 30 sensors in 60 s, {case}"
        yield Measurement(what, 100 * design.gap, "%", "at most", 1, detail)


def measure_simulator() -> Iterator[Measurement]:
    return against(
        CASE, lambda: rate(lambda: sum(run["looks"] for run in play_plainly(30, 0.1, 4)))
    )


def measure() -> Iterator[Measurement]:
    yield from measure_optimizers()
    yield from measure_simulator()
