"""Vehicles arrive and drive, and every reporting interval closes its counts."""

from collections.abc import Generator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import simpy

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.streams import Streams
from sensorproof.formats.speeds.field import Period
from sensorproof.scenarios.corridor.roadway import Roadway, Route
from sensorproof.sim.corridor.models import Vehicles
from sensorproof.sim.corridor.reporting import report_arrivals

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
    latest: Ints
    """Shape (intervals, nodes): the last row so far in which anybody passed."""
    arrivals: Floats
    """When the interval's reports can be used."""
    told: Floats
    """How many vehicles entered while these reports were the latest."""
    trip_mean: Floats
    """Of their end-to-end times."""
    trip_variance: Floats
    sampled_trips: Floats
    """Shape (intervals, samples): some of those times, where moments are not enough."""
    sample_weights: Floats
    """How many vehicles each stands for."""

    @cached_property
    def gapless(self) -> bool:
        """Whether somebody passed every node in every interval."""
        return bool((self.latest == np.arange(len(self.latest))[:, None]).all())

    @cached_property
    def trip_sums(self) -> tuple[float, float]:
        """The trip times of all vehicles that were told one, and their squared deviations."""
        total = float(self.told @ self.trip_mean)
        deviations = self.trip_mean - total / max(self.told.sum(), 1)
        return total, float(self.told @ (deviations**2 + self.trip_variance))


@dataclass(frozen=True, eq=False)
class VehicleStream:
    """The vehicles of one replication: the model's regular ones, or random `vehicles`."""

    roadway: Roadway
    route: Route
    periods: tuple[Period, ...]
    vehicles: Vehicles | None
    streams: Streams
    delay: float

    @property
    def duration(self) -> float:
        return self.periods[-1].start + self.periods[-1].duration - self.periods[0].start

    @cached_property
    def intervals(self) -> int:
        return sum(int(np.ceil(p.duration / self.roadway.interval)) for p in self.periods)

    def play(self, nodes: Ints) -> Counts:
        """Drive all vehicles, and count them at `nodes`, which include both ends."""
        samples = max(2, _SAMPLED_TRIPS // self.intervals)
        parts: list[Counts] = []
        for number, period in enumerate(self.periods):
            log = _Log(self.roadway, self.route.through(nodes), period, samples, self.delay)
            env = simpy.Environment(log.intervals.start * self.roadway.interval)
            env.process(self._arrivals(env, log, self.streams.generator("vehicles", number)))
            env.run()
            parts.append(log.close(self.periods[0].start, sum(len(p.times) for p in parts)))
        if len(parts) == 1:
            return parts[0]
        return Counts(
            *(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Counts))
        )

    def _arrivals(
        self, env: simpy.Environment, log: "_Log", random: np.random.Generator
    ) -> Generator[simpy.Event, None, None]:
        """Vehicles are driven in batches of whole intervals, since a few would not repay a call."""
        length, intervals = self.roadway.interval, log.intervals
        if self.vehicles is None:
            due = np.full(len(intervals), round(length / self.roadway.headway))
        else:
            due = random.poisson(self.vehicles.flow * length / 3600, len(intervals))
        first = waiting = 0
        for closed, count in enumerate(due.tolist(), 1):
            waiting += count
            if closed == len(due) or waiting + due[closed] > _BATCH:
                self._drive(log, env.now, due[first:closed], random)
                yield env.timeout((closed - first) * length)
                first, waiting = closed, 0

    def _drive(self, log: "_Log", now: float, due: Ints, random: np.random.Generator) -> None:
        """`due` vehicles in each interval from `now` on. Only a lone one exceeds a batch."""
        length = self.roadway.interval
        opens = now + np.arange(len(due)) * length
        if self.vehicles is None:
            regular = (np.arange(due[0]) + 0.5) * self.roadway.headway
            log.drive((opens[:, None] + regular).ravel(), None)
            return
        batches = -(-int(due.sum()) // _BATCH)
        for batch in range(batches):
            entered = np.repeat(opens, (due + batch) // batches)
            pace = np.exp(self.vehicles.speed_spread * random.standard_normal(len(entered)))
            log.drive(entered + random.random(len(entered)) * length, pace)


class _Log:
    """Running sums of one period."""

    def __init__(
        self, roadway: Roadway, route: Route, period: Period, samples: int, delay: float
    ) -> None:
        self._own_times = roadway.own_times
        self.route, self.period, self.intervals = route, period, route.intervals(period)
        intervals, nodes = self.intervals.stop, route.nodes
        self.arrivals = report_arrivals(intervals, route.interval, delay)
        self.vehicles, self.speeds = np.zeros((2, intervals, len(nodes)))
        self.travel_times = np.zeros((intervals, len(nodes), len(nodes)))
        self.trip_moments = np.zeros((3, intervals))
        self.sampled = np.zeros((3, intervals, samples))

    def drive(self, entries: Floats, pace: Floats | None) -> None:
        times, speeds = self.route.drive(self.period, entries, pace)
        _count(times, speeds, self.route.interval, self.vehicles, self.speeds, self.travel_times)
        entered = np.ascontiguousarray(times[:, 0])
        trips = self._own_times(entered, times[:, -1] - entered)
        _note_trips(
            entered, trips, self.arrivals, self.route.interval, self.trip_moments, self.sampled
        )

    def close(self, clock_start: float, rows_before: int) -> Counts:
        """Means per interval. One in which nobody passed a node takes the next one's there."""
        intervals = np.arange(len(self.vehicles))
        scored = np.flatnonzero(self.vehicles[:, 0]).max(initial=-1) + 1
        used = np.where(self.vehicles > 0, intervals[:, None], intervals[-1])
        used = np.minimum.accumulate(used[::-1])[::-1][:scored]
        columns = np.arange(len(self.route.nodes))
        vehicles = self.vehicles[used, columns]
        travel_times = self.travel_times[used, columns] / vehicles[:, :, None]
        latest = np.maximum.accumulate((self.vehicles[:scored] > 0) * intervals[:scored, None])
        told = self.trip_moments[0, :scored]
        means, mean_squares = self.trip_moments[1:, :scored] / np.maximum(told, 1)
        return Counts(
            self.period.start - clock_start + (intervals[:scored] + 0.5) * self.route.interval,
            vehicles,
            self.speeds[used, columns] / vehicles,
            travel_times,
            latest + rows_before,
            self.period.start - clock_start + self.arrivals[:scored],
            told,
            means,
            np.maximum(mean_squares - means**2, 0),
            self.sampled[1, :scored],
            self.sampled[0, :scored],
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
def _note_trips(
    entries: Floats,
    trips: Floats,
    arrivals: Floats,
    length: float,
    moments: Floats,
    sampled: Floats,
) -> None:
    """File each trip under the latest report as it begins. The time until the next report is cut
    into equal slots, and the trip nearest the middle of a slot stands for all in it."""
    row, slots = 0, sampled.shape[2]
    for vehicle in range(len(entries)):
        entry, trip = entries[vehicle], trips[vehicle]
        if entry < arrivals[0]:
            continue
        while row + 1 < len(arrivals) and arrivals[row + 1] <= entry:
            row += 1
        while arrivals[row] > entry:
            row -= 1
        moments[0, row] += 1
        moments[1, row] += trip
        moments[2, row] += trip * trip
        place = (entry - arrivals[row]) / length * slots
        slot = min(int(place), slots - 1)
        off_centre = abs(place - slot - 0.5)
        if sampled[0, row, slot] == 0 or off_centre < sampled[2, row, slot]:
            sampled[1, row, slot], sampled[2, row, slot] = trip, off_centre
        sampled[0, row, slot] += 1
