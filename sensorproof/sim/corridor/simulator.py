"""A corridor's worlds, and what a design measures in them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.metrics import Metric, Observation
from sensorproof.core.settings import Settings
from sensorproof.core.streams import Streams
from sensorproof.core.units import METRES_PER_SECOND
from sensorproof.formats.speeds.field import Period
from sensorproof.scenarios.corridor.roadway import Roadway, Route
from sensorproof.scenarios.corridor.scenario import Corridor
from sensorproof.scenarios.sites import Placement
from sensorproof.sim.corridor.estimator import (
    DetectorReadings,
    link_errors,
    posted_times,
    trip_errors,
)
from sensorproof.sim.corridor.models import (
    CorridorOptions,
    GeneratedDay,
    ReplayedDay,
    SpeedNoise,
    Vehicles,
)
from sensorproof.sim.corridor.reporting import Reporting
from sensorproof.sim.corridor.traffic import Counts, VehicleStream
from sensorproof.sim.history import History
from sensorproof.sim.simulator import Conditions, Footage, Places, Simulator

_LINK_ERROR = Metric("link_error", "link error", "s²", "lower")
_TRIP_METRICS = (
    Metric("travel_time_rmse", "travel-time error (RMS)", "s", "lower", "rms"),
    Metric("travel_time_bias", "travel-time bias", "s", "zero"),
    Metric(
        "travel_time_mape", "travel-time error (mean, share of the trip)", "%", "lower", poor=0.15
    ),
    Metric(
        "travel_time_p95",
        "95th-percentile travel-time error",
        "s",
        "lower",
        "quantile",
        "travel_time_error",
        0.95,
    ),
    Metric(
        "worst_stretch", "error on the worst stretch", "s/km", "lower", "worst", "stretch_error"
    ),
)
_TRAFFIC_METRICS = (
    Metric("trip_time", "trip time (mean)", "s", "lower", context=True),
    Metric("trip_time_sd", "spread of trip times (SD)", "s", "lower", "rms", context=True),
)
"""The same for every design: they give the errors their scale."""

_ALL_LINKS_LIMIT = 8_000_000
"""Up to this many link-intervals, traffic is counted once for all designs."""
_FEW_VEHICLES = 5
_FILMED_VEHICLES = 40
_FILM_TOLERANCE = 0.1


class _CountedTraffic:
    def __init__(self, traffic: VehicleStream) -> None:
        self.traffic = traffic
        self._sites = len(traffic.route.nodes)
        self._counted: tuple[Ints, Counts] | None = None

    def at(self, nodes: Ints) -> tuple[Counts, Ints]:
        """Counts that include `nodes`, and the column of each."""
        if self.traffic.intervals * self._sites**2 <= _ALL_LINKS_LIMIT:
            return self._everywhere, nodes
        if self._counted is None or not np.array_equal(self._counted[0], nodes):
            self._counted = nodes, self.traffic.play(nodes)
        return self._counted[1], np.arange(len(nodes))

    @cached_property
    def _everywhere(self) -> Counts:
        return self.traffic.play(np.arange(self._sites))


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
        self.vehicles, self._noise = conditions.targets, conditions.noise
        self.repeats_world = self.vehicles is None and self._noise is None
        self.metrics = (
            _LINK_ERROR,
            *(_TRIP_METRICS + _TRAFFIC_METRICS if scenario.roadway else ()),
        )
        if roadway := scenario.roadway:
            delay = conditions.options.delay
            self.delay = roadway.delay if delay is None else delay
            if self.delay != roadway.delay:
                notes.tell(
                    f"Reports are simulated {self.delay:g} s late, while the expected values "
                    f"assume the scenario's `delay` of {roadway.delay:g} s."
                )
            self._speed_unit = METRES_PER_SECOND[roadway.speed_unit]
            if max(period.duration for period in roadway.periods) <= roadway.interval + self.delay:
                notes.warn(
                    "The speeds end before the first report arrives, so no travel time is ever "
                    "posted. Give a longer stretch of time, or a shorter interval or delay."
                )
            self.deciding_metrics = ("travel_time_rmse",)
            names = ("start", *scenario.sites.ids, "end")
            borders = np.interp(scenario.distances, scenario.distances[[0, -1]], scenario.ends)
            stretches = tuple(f"{first} to {second}" for first, second in pairwise(names))
            self.places = Places(stretches, (borders[:-1, None] + borders[1:, None]) / 2)
            self._has_length = (np.diff(scenario.distances) > 0).astype(np.float64)
        if not (self.repeats_world or scenario.roadway):
            raise InputError(
                "a table of link errors has no vehicles or speeds for targets and noise to change",
                remedy="Keep only failures in this stress, or give the scenario speeds or traffic",
            )
        if isinstance(self.vehicles, GeneratedDay) and not self._roadway.generator:
            raise InputError(
                "generated days need a scenario with the key traffic",
                remedy='Use targets = { model = "replay" }',
            )
        if isinstance(self.vehicles, ReplayedDay):
            self._days = self._drivable(self.vehicles, notes)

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
        traffic = VehicleStream(self._roadway, self._route, periods, None, Streams(0), self.delay)
        return _CountedTraffic(traffic)

    def _drivable(self, replay: ReplayedDay, notes: Notes) -> tuple[str, ...]:
        """Its days, less those too short for one trip, such as the last midnight of a log."""
        days = replay.chosen(self._roadway)
        spare_time = dict.fromkeys(days, 0.0)
        for period in self._roadway.periods_of(days):
            for passage in self._route.drive(period, np.zeros(1))[0]:
                spare_time[period.day] += period.duration - passage[-1]
        if short := [day for day in days if not spare_time[day]]:
            problem = f"the speeds of day {listing(short)} end before any vehicle gets through"
            if len(short) == len(days):
                raise InputError(problem, place="targets.days", remedy="Replay other days")
            notes.warn(f"Some days are not replayed: {problem}.")
        if max(spare_time.values()) * replay.flow / 3600 < _FEW_VEHICLES:
            notes.warn(
                f"At a flow of {replay.flow:g} an hour, few vehicles get through before the speeds "
                "end, and a replication with none measures nothing. Raise the flow."
            )
        return tuple(day for day in days if spare_time[day])

    def world(self, streams: Streams) -> CorridorWorld:
        roadway, vehicles = self.scenario.roadway, self.vehicles
        if not roadway:
            return CorridorWorld(self._table_duration, streams, None)
        if vehicles is None:
            return CorridorWorld(
                self._modelled_traffic.traffic.duration, streams, self._modelled_traffic
            )
        if isinstance(vehicles, GeneratedDay) and roadway.generator:
            road = roadway.generator.scaled(vehicles.demand, vehicles.incidents)
            return self.world_of((road.day(streams),), streams)
        day = self._days[streams.generator("day").integers(len(self._days))]
        return self.world_of(roadway.periods_of((day,)), streams)

    def observe(self, world: CorridorWorld, placement: Placement, history: History) -> Observation:
        observation, nodes = Observation(), self.scenario.nodes(placement)
        if world.counted is None:
            # With no readings for a fault to distort, it counts as an outage.
            starts, states = history.sound_spans()
            for sound, length in zip(states, np.diff(starts, append=history.duration), strict=True):
                chain = nodes[np.concatenate(([True], sound, [True]))]
                error = self.scenario.link_errors[chain[:-1], chain[1:]].sum()
                observation.add("link_error", error * length, length)
            return observation

        counts, columns, speeds = self._read(world, nodes)
        trusted = history.trusted.take(history.span_at(counts.times), axis=0)
        link_error, error_per_metre = link_errors(
            counts,
            columns,
            self.scenario.distances[nodes],
            DetectorReadings(history.distort(counts.times, speeds, self._speed_unit), trusted),
            self._roadway.free_flow_speed,
        )
        observation.add("link_error", link_error, len(speeds))
        by_stretch = 1000 * np.repeat(error_per_metre, nodes[1:] - nodes[:-1])
        observation.add_by_place("stretch_error", by_stretch, len(speeds) * self._has_length)

        sums, misses = trip_errors(counts, self._post(counts, columns, speeds, nodes, history))
        vehicles, *totals = sums.tolist()
        for metric, total in zip(_TRIP_METRICS, totals, strict=False):
            observation.add(metric.name, total, vehicles)
        for metric, total in zip(_TRAFFIC_METRICS, counts.trip_sums, strict=True):
            observation.add(metric.name, total, vehicles)
        observation.add_samples("travel_time_error", misses, counts.sample_weights)
        return observation

    def _read(self, world: CorridorWorld, nodes: Ints) -> tuple[Counts, Ints, Floats]:
        """The counts, each node's column in them, and the speeds that sound detectors measure."""
        assert world.counted
        counts, columns = world.counted.at(nodes)
        speeds = counts.speeds.take(columns[1:-1], axis=1)
        if self._noise:
            for sensor, (node, column) in enumerate(np.stack([nodes, columns], 1)[1:-1].tolist()):
                if node not in world.speed_errors:
                    passing = counts.vehicles[:, column]
                    world.speed_errors[node] = self._speed_errors(world.streams, node - 1, passing)
                speeds[:, sensor] += world.speed_errors[node]
        return counts, columns, speeds

    def _post(
        self, counts: Counts, columns: Ints, speeds: Floats, nodes: Ints, history: History
    ) -> Floats:
        """The time that is posted when each round of reports arrives."""
        if not counts.gapless:
            speeds = np.take_along_axis(speeds, counts.latest[:, columns[1:-1]], axis=0)
        if history.plain:
            usable = history.trusted.repeat(len(speeds), axis=0)
        else:
            length = self._roadway.interval
            rounds = Reporting(counts.times - length / 2, length, self.delay, history)
            faults_alone = replace(history, trusted=history.working)
            speeds = faults_alone.distort(counts.times, speeds, self._speed_unit)
            rows = np.where(rounds.lost, -1, np.arange(len(speeds))[:, None])
            last = np.maximum.accumulate(rows)
            speeds, usable = (
                np.take_along_axis(speeds, last, axis=0),
                ~rounds.left_out & (last >= 0),
            )
        distances = self.scenario.distances[nodes]
        return posted_times(distances, speeds, usable, self._roadway.free_flow_speed)

    def world_of(self, periods: tuple[Period, ...], streams: Streams) -> CorridorWorld:
        """The stress's vehicles, driven through these periods."""
        traffic = VehicleStream(
            self._roadway, self._route, periods, self.vehicles, streams, self.delay
        )
        return CorridorWorld(traffic.duration, streams, _CountedTraffic(traffic))

    def posted(
        self, world: CorridorWorld, placement: Placement, history: History, entries: Floats
    ) -> Floats:
        """What drivers who enter at these times are told; NaN before the first report."""
        counts, columns, speeds = self._read(world, nodes := self.scenario.nodes(placement))
        posted = np.append(np.nan, self._post(counts, columns, speeds, nodes, history))
        return posted[counts.arrivals.searchsorted(entries, "right")]

    def _speed_errors(self, streams: Streams, site: int, passing: Floats) -> Floats:
        assert self._noise
        random = streams.generator("speed noise", self.scenario.sites.ids[site])
        offset = self._noise.bias_sd * random.standard_normal()
        # The mean of n Gaussian errors is itself Gaussian, so one draw serves an interval.
        scatter = self._noise.sd * random.standard_normal(len(passing)) / np.sqrt(passing)
        return (offset + scatter) * self._speed_unit

    def film(
        self, world: CorridorWorld, placement: Placement, history: History, frames: int
    ) -> Footage | None:
        """Vehicles around the first failure or repair, else the slowest trip.

        One is served if the time posted as it enters is within 10% of its own.
        """
        if world.counted is None:
            return None
        counts = world.counted.at(self.scenario.nodes(placement))[0]
        if not counts.told.any():
            return None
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
        told = self.posted(world, placement, history, passages[:, 0] + clock)
        served = np.tile(np.abs(told - own) <= _FILM_TOLERANCE * own, (frames, 1))
        return Footage(times + clock, truth, served.astype(np.float64))
