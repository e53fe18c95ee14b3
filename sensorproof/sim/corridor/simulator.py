"""Working neighbours pair up and estimate travel time, and the vehicles say what it really was."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.core.units import METRES_PER_SECOND
from sensorproof.scenarios.corridor.roadway import Roadway, Route
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.corridor.settings import check_days
from sensorproof.scenarios.corridor.speed_field import Period
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.corridor.models import (
    CorridorOptions,
    GeneratedDay,
    ReplayedDay,
    SpeedNoise,
    Vehicles,
)
from sensorproof.sim.corridor.traffic import Counts, Traffic
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions, Footage, Simulator

_LINK_ERROR = Metric("link_error", "link error", "s²", "lower")
_TRIP_METRICS = (
    Metric("travel_time_rmse", "travel-time error (RMS)", "s", "lower", "rms"),
    Metric("travel_time_bias", "travel-time bias", "s", "zero"),
    Metric("travel_time_mape", "travel-time error (mean, share of the trip)", "%", "lower"),
    Metric(
        "travel_time_p95",
        "95th-percentile travel-time error",
        "s",
        "lower",
        "quantile",
        "travel_time_error",
        0.95,
    ),
)

_SLOWEST_READING = 0.1
"""Metres a second. Noise and faults cannot make a detector report less."""
_ALL_LINKS_LIMIT = 8_000_000
"""Up to this many link-intervals, traffic is counted once for all designs."""
_FILMED_VEHICLES = 40
_FILM_TOLERANCE = 0.1


class _CountedTraffic:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self._counted: tuple[Ints, Counts] | None = None

    def at(self, nodes: Ints) -> tuple[Counts, Ints]:
        """Counts that include `nodes`, and the column of each."""
        everywhere = np.arange(len(self.traffic.route.nodes))
        small = self.traffic.intervals * len(everywhere) ** 2 <= _ALL_LINKS_LIMIT
        wanted = everywhere if small else nodes
        if self._counted is None or not (small or np.array_equal(self._counted[0], nodes)):
            self._counted = wanted, self.traffic.play(wanted)
        return self._counted[1], np.searchsorted(wanted, nodes)


@dataclass(frozen=True, eq=False)
class CorridorWorld:
    duration: float
    streams: Streams
    counted: _CountedTraffic | None
    speed_errors: dict[int, Floats] = field(default_factory=dict)


class CorridorSimulator(Simulator[Corridor, CorridorWorld]):
    options = CorridorOptions
    target_models: ClassVar[Mapping[str, type[Settings]]] = {
        "replay": ReplayedDay,
        "generated": GeneratedDay,
    }
    noise_models: ClassVar[Mapping[str, type[Settings]]] = {"gaussian": SpeedNoise}

    @classmethod
    def implied_stresses(cls, scenario: Corridor) -> dict[str, dict[str, Any]]:
        if scenario.roadway and scenario.roadway.held_out_days:
            return {"held-out days": {"targets": {"model": "replay", "days": "held-out"}}}
        return {}

    def __init__(self, scenario: Corridor, conditions: Conditions, notes: Notes) -> None:
        super().__init__(scenario, conditions, notes)
        assert isinstance(conditions.options, CorridorOptions)
        assert isinstance(conditions.targets, Vehicles | None)
        assert isinstance(conditions.noise, SpeedNoise | None)
        self._table_duration = conditions.options.duration
        self._vehicles, self._noise = conditions.targets, conditions.noise
        self.repeats_world = self._vehicles is None and self._noise is None
        self.metrics = (_LINK_ERROR, *(_TRIP_METRICS if scenario.roadway else ()))
        if not (self.repeats_world or scenario.roadway):
            raise InputError(
                "a table of link errors has no vehicles or speeds for targets and noise to change",
                remedy="Keep only failures in this stress, or give the scenario speeds or traffic",
            )
        if isinstance(self._vehicles, GeneratedDay) and not self._roadway.generator:
            raise InputError(
                "generated days need a scenario with the key traffic",
                remedy='Use targets = { model = "replay" }',
            )
        if isinstance(self._vehicles, ReplayedDay):
            self._days = _replayed_days(self._roadway, self._vehicles)

    @property
    def _roadway(self) -> Roadway:
        assert self.scenario.roadway
        return self.scenario.roadway

    @cached_property
    def _route(self) -> Route:
        return self._roadway.route(self.scenario.distances)

    @cached_property
    def _modelled_traffic(self) -> _CountedTraffic:
        periods = self._roadway.periods_of(self._roadway.design_days)
        return _CountedTraffic(Traffic(self._roadway, self._route, periods, None, Streams(0)))

    def world(self, streams: Streams) -> CorridorWorld:
        roadway, vehicles = self.scenario.roadway, self._vehicles
        if not roadway:
            return CorridorWorld(self._table_duration, streams, None)
        if vehicles is None:
            counted = self._modelled_traffic
        else:
            periods: tuple[Period, ...]
            if isinstance(vehicles, GeneratedDay) and roadway.generator:
                road = roadway.generator.scaled(vehicles.demand, vehicles.incidents)
                periods = (road.day(streams),)
            else:
                day = self._days[streams.generator("day").integers(len(self._days))]
                periods = roadway.periods_of((day,))
            counted = _CountedTraffic(Traffic(roadway, self._route, periods, vehicles, streams))
        return CorridorWorld(counted.traffic.duration, streams, counted)

    def observe(self, world: CorridorWorld, placement: Placement, history: History) -> Observation:
        observation, nodes = Observation(), self.scenario.nodes(placement)
        if world.counted is None:
            for working, length in zip(history.working, history.lengths, strict=True):
                chain = nodes[np.concatenate(([True], working, [True]))]
                error = self.scenario.link_errors[chain[:-1], chain[1:]].sum()
                observation.add("link_error", error * length, length)
            return observation

        counts, posted, link_error = self._estimate(world, nodes, history)
        observation.add("link_error", link_error, len(posted))
        entering = counts.vehicles[:, 0]
        error = posted - counts.travel_times[:, 0, -1]
        vehicles = entering.sum()
        observation.add("travel_time_bias", entering @ error, vehicles)
        observation.add("travel_time_rmse", entering @ (error**2 + counts.trip_variance), vehicles)
        misses = np.abs(posted[:, None] - counts.sampled_trips)
        relative = (misses / counts.sampled_trips).mean(axis=1)
        observation.add("travel_time_mape", entering @ relative, vehicles)
        samples = misses.shape[1]
        observation.add_samples("travel_time_error", misses, np.repeat(entering / samples, samples))
        return observation

    def _estimate(
        self, world: CorridorWorld, nodes: Ints, history: History
    ) -> tuple[Counts, Floats, float]:
        """The travel time posted in each interval, and the sum of all squared link errors."""
        assert world.counted
        counts, columns = world.counted.at(nodes)
        readings = counts.speeds[:, columns]
        if self._noise:
            for place in range(1, len(nodes) - 1):
                passing = counts.vehicles[:, columns[place]]
                readings[:, place] += self._speed_errors(world, int(nodes[place]) - 1, passing)
        unit = METRES_PER_SECOND[self._roadway.speed_unit]
        readings[:, 1:-1] = history.distort(counts.times, readings[:, 1:-1], unit)
        readings[:, [0, -1]] = self._roadway.free_flow_speed
        np.maximum(readings, _SLOWEST_READING, out=readings)

        posted, link_error = np.empty(len(readings)), 0.0
        for span, rows in history.split(counts.times):
            chain = np.flatnonzero(np.concatenate(([True], history.trusted[span], [True])))
            speeds = readings[rows, chain]
            lengths = np.diff(self.scenario.distances[nodes[chain]])
            estimates = 2 * lengths / (speeds[:, :-1] + speeds[:, 1:])
            truth = counts.travel_times[rows, columns[chain[:-1]], columns[chain[1:]]]
            link_error += float(np.sum((estimates - truth) ** 2))
            posted[rows] = estimates.sum(axis=1)
        return counts, posted, link_error

    def _speed_errors(self, world: CorridorWorld, site: int, passing: Floats) -> Floats:
        assert self._noise
        if site not in world.speed_errors:
            random = world.streams.generator("speed noise", self.scenario.sites.ids[site])
            offset = self._noise.bias_sd * random.standard_normal()
            # The mean of n Gaussian errors is itself Gaussian, so one draw serves an interval.
            scatter = self._noise.sd * random.standard_normal(len(passing)) / np.sqrt(passing)
            unit = METRES_PER_SECOND[self._roadway.speed_unit]
            world.speed_errors[site] = (offset + scatter) * unit
        return world.speed_errors[site]

    def film(
        self, world: CorridorWorld, placement: Placement, history: History, frames: int
    ) -> Footage | None:
        """Vehicles around the first failure or repair, else the slowest trip.

        One is served if the time posted as it enters is within 10% of its own.
        """
        if world.counted is None:
            return None
        counts, posted, _ = self._estimate(world, self.scenario.nodes(placement), history)
        trips = counts.travel_times[:, 0, -1]
        changes = np.flatnonzero(np.diff(history.span_at(counts.times)))
        moment = changes[0] if len(changes) else trips.argmax()
        periods = world.counted.traffic.periods
        period = [p for p in periods if p.start - periods[0].start < counts.times[moment]][-1]
        clock = period.start - periods[0].start
        first = max(counts.times[moment] - clock - trips[moment], 0.0)
        times = np.linspace(first, min(first + 3 * trips[moment], period.duration), frames, False)
        entries = np.linspace(first - trips[moment], times[-1], _FILMED_VEHICLES)
        stops = np.linspace(0, self.scenario.distances[-1], 100)
        passages, _ = self._roadway.route(stops).drive(period, entries)
        positions = np.linspace(*self.scenario.ends, len(stops))
        truth = np.full((frames, len(passages), 1), np.nan)
        for vehicle, passage in enumerate(passages):
            truth[:, vehicle, 0] = np.interp(times, passage, positions, np.nan, np.nan)
        own = passages[:, -1] - passages[:, 0]
        told = np.interp(passages[:, 0] + clock, counts.times, posted)
        served = np.tile(np.abs(told - own) <= _FILM_TOLERANCE * own, (frames, 1))
        return Footage(times + clock, truth, served.astype(np.float64))


def _replayed_days(roadway: Roadway, replay: ReplayedDay) -> tuple[str, ...]:
    every = tuple(dict.fromkeys(period.day for period in roadway.periods))
    if isinstance(replay.days, tuple):
        check_days(replay.days, every, "targets.days")
        days = tuple(day for day in every if day in replay.days)
    else:
        named = {"design": roadway.design_days, "held-out": roadway.held_out_days, "all": every}
        days = named[replay.days] if replay.days else roadway.held_out_days or every
    if not days:
        raise InputError(
            "there are no days to replay",
            place="targets.days",
            remedy="Name days, or hold some out with scenario.evaluation_days",
        )
    return days
