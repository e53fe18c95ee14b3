"""Vehicles passing detectors, from arrivals to recorded metrics, beside a plain SimPy model."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np

import sensorproof as sp
from benchmarks.measurement import Measurement
from benchmarks.plain_simpy import corridor as plain
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.sim.corridor.models import CorridorOptions, ReplayedDay, SpeedNoise
from sensorproof.sim.corridor.simulator import CorridorSimulator

SPACING, FREE_FLOW, SPREAD, NOISE, P_FAIL = 500, 29.0, 0.05, 2.0, 0.1
BUSY, QUIET = 6000, 720
"""Vehicles an hour: four busy lanes, and the simulator's default."""


def freeway(detectors: int, hours: float, interval: float) -> Corridor:
    """A queue grows back over half of the road and clears again, in metres and seconds."""
    length = SPACING * (detectors + 1)
    places, times = np.meshgrid(np.arange(0, length + 1, SPACING), np.arange(0, hours * 3600, 300))
    tail = length * (0.8 - 0.5 * np.sin(np.pi * times / (hours * 3600)))
    speeds = np.where((places > tail) & (places <= 0.8 * length), 9.0, 28.0)
    return sp.build_scenario(
        "corridor",
        speeds={"time": times.ravel(), "position": places.ravel(), "speed": speeds.ravel()},
        sites={"id": range(detectors), "position": places[0, 1:-1]},
        position_unit="m",
        speed_unit="m/s",
        free_flow_speed=FREE_FLOW,
        interval=interval,
    )


def play(road: Corridor, flow: float, replications: int) -> list[dict[str, float]]:
    """With a detector on every site."""
    vehicles = ReplayedDay(flow=flow, speed_spread=SPREAD)
    conditions = sp.Conditions(CorridorOptions(), vehicles, SpeedNoise(sd=NOISE))
    simulator, played = CorridorSimulator(road, conditions, sp.Notes()), []
    placement = tuple(range(len(road.sites)))
    for replication in range(replications):
        world = simulator.world(streams := sp.Streams(1, replication))
        working = streams.generator("failures").random(len(placement)) >= P_FAIL
        seen = simulator.observe(world, placement, sp.History.constant(working, world.duration))
        played.append({metric.name: seen.measure(metric)[0] for metric in simulator.metrics})
        played[-1]["observations"] = seen.sums["travel_time_bias"][1] * len(placement)
    return played


def play_plainly(road: Corridor, flow: float, replications: int) -> list[dict[str, float]]:
    roadway, (period,) = road.roadway, road.roadway.periods
    given = roadway.borders.tolist(), period.speeds.tolist(), period.step, road.distances.tolist()
    return [
        plain.play(*given, FREE_FLOW, roadway.interval, flow, SPREAD, NOISE, P_FAIL, seed)
        for seed in range(replications)
    ]


def _observations_a_second(player, road: Corridor, flow: float, replications: int) -> float:
    start = time.process_time()
    observations = sum(run["observations"] for run in player(road, flow, replications))
    return observations / (time.process_time() - start)


def _peak_megabytes(road: Corridor, flow: float) -> float:
    tracemalloc.start()
    play(road, flow, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> Iterator[Measurement]:
    road = freeway(20, 4, 300)
    play(road, QUIET, 1)  # compiles
    for what, own_road, flow, target in (
        ("Vehicles passing 20 detectors, end to end, against plain SimPy", road, BUSY, 50),
        ("The same at the default flow", road, QUIET, 50),
        ("The same at the default flow, with reports every 30 s", freeway(20, 4, 30), QUIET, None),
    ):
        baseline = _observations_a_second(play_plainly, own_road, flow, 2000 // flow or 1)
        rate = _observations_a_second(play, own_road, flow, 60_000 // flow)
        detail = f"{rate:,.0f} observations/s ({flow:,} vehicles/h for 4 h) against {baseline:,.0f}"
        yield Measurement(what, rate / baseline, "×", target and "at least", target, detail)
    hour = freeway(20, 1, 300)
    yield Measurement(
        "Peak memory for a million vehicles, over that for 50,000",
        _peak_megabytes(hour, 1_000_000) / (small := _peak_megabytes(hour, 50_000)),
        "×",
        "at most",
        1.5,
        f"{small:.1f} MB for 50,000",
    )
