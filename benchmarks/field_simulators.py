"""One way to time each simulator of a field, from moving targets to recorded metrics."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from benchmarks.measurement import Measurement
from benchmarks.meters import rate
from sensorproof.core.metrics import Observation
from sensorproof.core.streams import Streams
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.field import FieldSimulator
from sensorproof.sim.history import History

DENSE = 600, 0.1
DEFAULT = 120, 1.0
"""A replication's duration, and the seconds between looks."""
_TURNS = 5


@dataclass(frozen=True)
class Case:
    what: str
    simulator: Callable[[float, float], FieldSimulator]
    """For a duration and a sample interval."""
    placement: Placement
    p_fail: float = 0.0

    def play(self, duration: float, interval: float, replications: int) -> list[Observation]:
        return list(self._observations(self.simulator(duration, interval), replications))

    def looks_a_second(self, duration: float, interval: float, replications: int) -> float:
        """As in a study, the simulator is built once and its first replication fills its caches."""
        simulator = self.simulator(duration, interval)
        next(self._observations(simulator, 1))
        headline = simulator.metrics[0]
        observations = self._observations(simulator, replications)
        return rate(lambda: sum(seen.measure(headline)[1] for seen in observations))

    def _observations(self, simulator: FieldSimulator, replications: int) -> Iterator[Observation]:
        for replication in range(replications):
            streams = Streams(1, replication)
            working = streams.generator("failures").random(len(self.placement)) >= self.p_fail
            world = simulator.world(streams)
            yield simulator.observe(
                world, self.placement, History.constant(working, world.duration)
            )


def against(
    case: Case,
    plain: Callable[[], float],
    name: str = "plain SimPy",
    target: float = 50,
    default_target: float | None = None,
) -> Iterator[Measurement]:
    """`plain` gives the baseline's looks a second. The two take turns, to meet the same load."""
    turns = [
        (plain(), case.looks_a_second(*DENSE, 4), case.looks_a_second(*DEFAULT, 40))
        for _ in range(_TURNS)
    ]
    baseline, dense, default = map(statistics.median, zip(*turns, strict=True))
    for what, ours, least in (
        (f"{case.what}, at 10 Hz for 10 min, against {name}", dense, target),
        ("The same in default replications, at 1 Hz for 2 min", default, default_target),
    ):
        detail = f"{ours:,.0f} looks/s against {baseline:,.0f}"
        yield Measurement(what, ours / baseline, "×", "at least" if least else None, least, detail)
