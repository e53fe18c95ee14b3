"""How fast targets are sampled, and how fast the walls on their links are counted."""

from collections.abc import Callable, Iterator

import numpy as np
import shapely

from benchmarks.measurement import Measurement
from benchmarks.meters import rate
from sensorproof.core.errors import Notes
from sensorproof.core.streams import Streams
from sensorproof.scenarios.coverage import CoverageSettings
from sensorproof.scenarios.field import FieldScenario, Floor
from sensorproof.sim.simulator import Conditions
from sensorproof.sim.targets import TARGET_MODELS, SamplingOptions, Targets


def _millions_a_second(work: Callable[[], int]) -> float:
    work()  # compiles
    return rate(work) / 1e6


def _sampling(scenario: FieldScenario, options: SamplingOptions, replications: int) -> float:
    targets = Targets(scenario, Conditions(options, TARGET_MODELS["waypoint"]()), Notes())
    streams = [Streams(0, number) for number in range(replications)]
    return _millions_a_second(
        lambda: sum(len(chunk) for each in streams for chunk in targets.play(each).chunks())
    )


def measure() -> Iterator[Measurement]:
    keys = {
        "grid": {"shape": [11, 11], "spacing": 10},
        "types": [{"name": "a", "cost": 1, "range": 30}],
    }
    scenario = CoverageSettings.model_validate(keys).build(Notes())
    dense = SamplingOptions(duration=3600, sample_interval=0.01)
    yield Measurement(
        "Sampling of moving targets",
        _sampling(scenario, dense, 1),
        "million samples/s",
        "at least",
        20,
        "15 targets on 100 × 100 m, at 100 Hz for an hour",
    )
    yield Measurement(
        "The same with default settings",
        _sampling(scenario, SamplingOptions(), 200),
        "million samples/s",
        detail="1,800 samples a replication; playing the trips is most of the work",
    )
    shops = [shapely.box(x, y, x + 8, y + 8) for x in range(4, 196, 12) for y in range(4, 196, 12)]
    floor = Floor.of(shapely.box(0, 0, 200, 200), shops)
    sources, ends = np.split(np.random.default_rng(0).random((8232, 2)) * 200, [40])
    for what, count in (("Counting walls", floor.crossings), ("Testing for any", floor.blocked)):
        links = _millions_a_second(lambda count=count: count(sources, ends).size)
        yield Measurement(what, links, "million links/s", detail=f"{len(floor.walls):,} walls")
