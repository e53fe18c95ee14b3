"""Simulated vehicles that enter when measured ones did."""

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams
from sensorproof.scenarios.corridor.trips import Trips
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.corridor.simulator import CorridorSimulator
from sensorproof.sim.failures.sampling import FailureSampler


def repeat_trips(
    simulator: CorridorSimulator,
    failures: FailureSampler,
    placement: Placement,
    trips: Trips,
    streams: Streams,
) -> tuple[Floats, Floats]:
    """The time posted and the time taken, on the trips' own days, whatever the stress's."""
    roadway = simulator.scenario.roadway
    assert roadway
    route = roadway.route(simulator.scenario.distances[[0, -1]])
    periods = [roadway.periods[index] for index, _ in trips.by_period()]
    # Reports go on to the end only if the last vehicles get through. A period that another follows
    # at once, at midnight, cannot be made longer.
    for number, period in enumerate(periods):
        longer = route.prolonged(period)
        if all(later.start >= longer.start + longer.duration for later in periods[number + 1 :]):
            periods[number] = longer
    world = simulator.world_of(tuple(periods), streams)
    unforced = failures.draw(streams, world.duration)[0][1]
    history = failures.history(streams, unforced, world.duration)
    starts = np.array([period.start for period in roadway.periods])[trips.period]
    told = simulator.posted(world, placement, history, starts - starts[0] + trips.entries)

    draws = streams.generator("surveyed trips").standard_normal((2, len(trips)))
    pace = np.exp(draws[0] * (simulator.vehicles.speed_spread if simulator.vehicles else 0.0))
    taken = np.empty(len(trips))
    for index, rows in trips.by_period():
        period = route.prolonged(roadway.periods[index], pace.min())
        taken[rows] = np.diff(route.drive(period, trips.entries[rows], pace[rows])[0])[:, 0]
    return told, taken * np.exp(draws[1] * roadway.scatter)
