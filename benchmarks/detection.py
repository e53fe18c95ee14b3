"""The paper's rooms: fewest sensors and the gap of `respire`. Then the simulator's speed."""

import statistics
import time
from collections.abc import Iterator

from benchmarks.measurement import Measurement
from benchmarks.plain_simpy import detection as plain
from sensorproof.core.errors import Notes
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams
from sensorproof.optimize.design import solve_design
from sensorproof.optimize.detection import Respire
from sensorproof.scenarios.detection import CASES, DetectionSettings
from sensorproof.sim.detection import DetectionSimulator
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import SamplingOptions
from sensorproof.sim.targets.models import Waypoint

FEWEST = {"small-room": 7, "medium-room": 8, "large-room": 9, "very-large-room": 10}

ROOM = DetectionSettings(case="very-large-room").build(Notes())
PLACEMENT = tuple(range(0, 90, 3))
P_FAIL, SPEED, TARGETS = 0.1, 1.2, 15


def play(duration: float, interval: float, replications: int) -> list[Observation]:
    conditions = Conditions(
        SamplingOptions(duration=duration, sample_interval=interval),
        Waypoint(count=TARGETS, speed=SPEED, dwell=0),
    )
    simulator, observations = DetectionSimulator(ROOM, conditions, Notes()), []
    for replication in range(replications):
        streams = Streams(1, replication)
        working = streams.generator("failures").random(len(PLACEMENT)) >= P_FAIL
        history = History.constant(working, duration)
        observations.append(simulator.observe(simulator.world(streams), PLACEMENT, history))
    return observations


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


def _looks_a_second(duration: float, interval: float, replications: int) -> float:
    start = time.process_time()
    observations = play(duration, interval, replications)
    looks = sum(seen.sums["detection_probability"][1] for seen in observations)
    return looks / (time.process_time() - start)


def _plain_looks_a_second() -> float:
    start = time.process_time()
    looks = sum(run["looks"] for run in play_plainly(30, 0.1, 4))
    return looks / (time.process_time() - start)


def measure_simulator() -> Iterator[Measurement]:
    play(10, 1.0, 1)  # compiles
    # In turns, so that both meet the same load on the machine.
    turns = [(_plain_looks_a_second(), _looks_a_second(600, 0.1, 10)) for _ in range(7)]
    baseline, rate = map(statistics.median, zip(*turns, strict=True))
    yield Measurement(
        "Looks at targets moving in 3-D by 30 sensors, end to end, against plain SimPy",
        rate / baseline,
        "×",
        "at least",
        50,
        f"{rate:,.0f} looks/s ({TARGETS} targets at 10 Hz for 10 min) against {baseline:,.0f}",
    )
    short = _looks_a_second(120, 1.0, 200)
    yield Measurement(
        "The same in replications of the default length",
        short / baseline,
        "×",
        detail=f"{short:,.0f} looks/s at 1 Hz for 2 min, where the targets' trips take most time",
    )


def measure() -> Iterator[Measurement]:
    yield from measure_optimizers()
    yield from measure_simulator()
