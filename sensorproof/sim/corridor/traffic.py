"""Vehicles arrive and drive, and every reporting interval closes its counts."""

from collections.abc import Generator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import simpy

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.errors import SensorproofError
from sensorproof.core.streams import Streams
from sensorproof.scenarios.corridor.roadway import Roadway, Route
from sensorproof.scenarios.corridor.speed_field import Period
from sensorproof.sim.corridor.models import Vehicles

_SAMPLED_TRIPS = 1500
_BATCH = 2048


@dataclass(frozen=True, eq=False)
class Counts:
    """What the traffic did, a row for each reporting interval. Its size ignores the flow."""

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
        parts = [log.close(self.periods[0].start) for log in logs if log.vehicles[:, 0].any()]
        if not parts:
            raise SensorproofError(
                f"No vehicle got through the corridor on day {self.periods[0].day} before its "
                "speeds ended. Leave that day out, or raise the flow."
            )
        return (
            parts[0]
            if len(parts) == 1
            else Counts(
                *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Counts))
            )
        )

    def _arrivals(
        self, env: simpy.Environment, log: "_Log", random: np.random.Generator
    ) -> Generator[simpy.Event, None, None]:
        length, headway = self.roadway.interval, self.roadway.headway
        yield env.timeout(log.period.start - self.periods[0].start)
        for interval in self.route.intervals(log.period):
            if self.vehicles is None:
                regular = (np.arange(round(length / headway)) + 0.5) * headway
                log.drive(interval, interval * length + regular, None)
            else:
                due = random.poisson(self.vehicles.flow * length / 3600)
                for done in range(0, due, _BATCH):
                    count = min(_BATCH, due - done)
                    pace = np.exp(self.vehicles.speed_spread * random.standard_normal(count))
                    log.drive(interval, (interval + random.random(count)) * length, pace)
            yield env.timeout(length if interval >= 0 else 0)


class _Log:
    """Running sums of one period."""

    def __init__(self, route: Route, period: Period, samples: int) -> None:
        self.route, self.period = route, period
        intervals, nodes = route.intervals(period).stop, route.nodes
        self.vehicles, self.speeds = np.zeros((2, intervals, len(nodes)))
        self.travel_times = np.zeros((intervals, len(nodes), len(nodes)))
        self.squared_trips = np.zeros(intervals)
        self.sampled_trips = np.zeros((intervals, samples))
        self._spread = (np.arange(samples) + 0.5) / samples

    def drive(self, interval: int, entries: Floats, pace: Floats | None) -> None:
        times, speeds = self.route.drive(self.period, entries, pace)
        if not len(times):
            return
        _count(times, speeds, self.route.interval, self.vehicles, self.speeds, self.travel_times)
        if interval >= 0:
            trips = times[:, -1] - times[:, 0]
            self.squared_trips[interval] += trips @ trips
            self.sampled_trips[interval] = trips[(self._spread * len(trips)).astype(np.int64)]

    def close(self, clock_start: float) -> Counts:
        """Means per interval. One in which nobody passed a node takes the next one's there."""
        intervals = np.arange(len(self.vehicles))
        scored = np.flatnonzero(self.vehicles[:, 0])[-1] + 1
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
                sums, arrivals = time_sums[interval, node, node:], times[vehicle, node:]
                for later in range(len(sums)):
                    sums[later] += arrivals[later] - passed
