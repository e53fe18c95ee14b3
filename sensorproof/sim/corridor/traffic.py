"""Vehicles arrive and drive, and every reporting interval closes its counts."""

from collections.abc import Generator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import simpy

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.streams import Streams
from sensorproof.scenarios.corridor.roadway import Roadway, Route
from sensorproof.scenarios.corridor.speed_field import Period
from sensorproof.sim.corridor.models import Vehicles

_SAMPLED_TRIPS = 1500
_BATCH = 2048


@dataclass(frozen=True, eq=False)
class Counts:
    """What the traffic did, a row for each reporting interval. Its size ignores the flow.

    A period's rows end with the last vehicle to get through it, so there may be none.
    """

    times: Floats
    """The middle of each interval on the replication's clock."""
    vehicles: Floats
    """Shape (intervals, nodes): how many passed."""
    speeds: Floats
    """Shape (intervals, nodes): their mean spot speed."""
    travel_times: Floats
    """Shape (intervals, nodes, nodes): their mean time from the node to each later one."""
    trip_variance: Floats
    """Of the end-to-end times of the vehicles that entered."""
    sampled_trips: Floats
    """Shape (intervals, samples): some of those times, where moments are not enough."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """The vehicles of one replication: the model's regular ones, or random `vehicles`."""

    roadway: Roadway
    route: Route
    periods: tuple[Period, ...]
    vehicles: Vehicles | None
    streams: Streams

    @property
    def duration(self) -> float:
        return self.periods[-1].start + self.periods[-1].duration - self.periods[0].start

    @cached_property
    def intervals(self) -> int:
        return sum(int(np.ceil(p.duration / self.roadway.interval)) for p in self.periods)

    def play(self, nodes: Ints) -> Counts:
        """Drive all vehicles, and count them at `nodes`, which include both ends."""
        env = simpy.Environment()
        samples = max(2, _SAMPLED_TRIPS // self.intervals)
        logs = [_Log(self.route.through(nodes), period, samples) for period in self.periods]
        for number, log in enumerate(logs):
            env.process(self._arrivals(env, log, self.streams.generator("vehicles", number)))
        env.run()
        parts = [log.close(self.periods[0].start) for log in logs]
        if len(parts) == 1:
            return parts[0]
        return Counts(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Counts))
        )

    def _arrivals(
        self, env: simpy.Environment, log: "_Log", random: np.random.Generator
    ) -> Generator[simpy.Event, None, None]:
        """Vehicles are driven in batches of whole intervals, since a few would not repay a call."""
        length, intervals = self.roadway.interval, self.route.intervals(log.period)
        if self.vehicles is None:
            due = np.full(len(intervals), round(length / self.roadway.headway))
        else:
            due = random.poisson(self.vehicles.flow * length / 3600, len(intervals))
        yield env.timeout(log.period.start - self.periods[0].start)
        first = waiting = 0
        for closed, count in enumerate(due.tolist(), 1):
            yield env.timeout(length if intervals[closed - 1] >= 0 else 0)
            waiting += count
            if closed == len(due) or waiting + due[closed] > _BATCH:
                self._drive(log, intervals[first], due[first:closed], random)
                first, waiting = closed, 0

    def _drive(self, log: "_Log", first: int, due: Ints, random: np.random.Generator) -> None:
        """`due` vehicles in each interval from the `first`. Only a lone one exceeds a batch."""
        length, intervals = self.roadway.interval, first + np.arange(len(due))
        if self.vehicles is None:
            regular = (np.arange(due[0]) + 0.5) * self.roadway.headway
            log.drive((intervals[:, None] * length + regular).ravel(), None)
            return
        batches = -(-int(due.sum()) // _BATCH)
        for batch in range(batches):
            entered = np.repeat(intervals, (due + batch) // batches)
            pace = np.exp(self.vehicles.speed_spread * random.standard_normal(len(entered)))
            log.drive((entered + random.random(len(entered))) * length, pace)


class _Log:
    """Running sums of one period."""

    def __init__(self, route: Route, period: Period, samples: int) -> None:
        self.route, self.period = route, period
        intervals, nodes = route.intervals(period).stop, route.nodes
        self.vehicles, self.speeds = np.zeros((2, intervals, len(nodes)))
        self.travel_times = np.zeros((intervals, len(nodes), len(nodes)))
        self.squared_trips = np.zeros(intervals)
        self.sampled_trips = np.zeros((intervals, samples))

    def drive(self, entries: Floats, pace: Floats | None) -> None:
        """`entries` are in order of their intervals."""
        times, speeds = self.route.drive(self.period, entries, pace)
        _count(times, speeds, self.route.interval, self.vehicles, self.speeds, self.travel_times)
        _note_trips(times, self.route.interval, self.squared_trips, self.sampled_trips)

    def close(self, clock_start: float) -> Counts:
        """Means per interval. One in which nobody passed a node takes the next one's there."""
        intervals = np.arange(len(self.vehicles))
        scored = np.flatnonzero(self.vehicles[:, 0]).max(initial=-1) + 1
        used = np.where(self.vehicles > 0, intervals[:, None], intervals[-1])
        used = np.minimum.accumulate(used[::-1])[::-1][:scored]
        columns = np.arange(len(self.route.nodes))
        vehicles = self.vehicles[used, columns]
        travel_times = self.travel_times[used, columns] / vehicles[:, :, None]
        mean_squares = self.squared_trips[used[:, 0]] / vehicles[:, 0]
        return Counts(
            self.period.start - clock_start + (intervals[:scored] + 0.5) * self.route.interval,
            vehicles,
            self.speeds[used, columns] / vehicles,
            travel_times,
            np.maximum(mean_squares - travel_times[:, 0, -1] ** 2, 0),
            self.sampled_trips[used[:, 0]],
        )


@kernel
def _count(
    times: Floats,
    speeds: Floats,
    length: float,
    vehicles: Floats,
    speed_sums: Floats,
    time_sums: Floats,
) -> None:
    for vehicle in range(times.shape[0]):
        for node in range(times.shape[1]):
            passed = times[vehicle, node]
            if passed >= 0:
                interval = min(int(passed / length), len(vehicles) - 1)
                vehicles[interval, node] += 1
                speed_sums[interval, node] += speeds[vehicle, node]
                # Unsigned indices cannot count from the end, which lets the loop be vectorised.
                for later in range(np.uint64(node), np.uint64(times.shape[1])):
                    time_sums[interval, node, later] += times[vehicle, later] - passed


@kernel
def _note_trips(times: Floats, length: float, squares: Floats, sampled: Floats) -> None:
    first = 0
    for vehicle in range(len(times)):
        interval = times[vehicle, 0] // length
        if vehicle + 1 < len(times) and times[vehicle + 1, 0] // length == interval:
            continue
        if interval >= 0:
            row, count = min(int(interval), len(squares) - 1), vehicle + 1 - first
            for own in range(first, vehicle + 1):
                squares[row] += (times[own, -1] - times[own, 0]) ** 2
            for sample in range(sampled.shape[1]):
                own = first + int((sample + 0.5) / sampled.shape[1] * count)
                sampled[row, sample] = times[own, -1] - times[own, 0]
        first = vehicle + 1
