"""A freeway in metres and seconds, and the days of traffic on it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensorproof.core.arrays import Floats
from sensorproof.core.streams import Streams
from sensorproof.formats.speeds.field import Period
from sensorproof.scenarios.corridor.flow.cells import Cells, Flows, transmit

STEP = 30.0
JAM_DENSITY = 0.125
"""Vehicles a metre in one lane."""

_SURGE_SECONDS = 300.0
_CAPACITY_LEFT_BY_INCIDENT = (0.5, 0.85)


@dataclass(frozen=True, kw_only=True)
class Road:
    """Made by `Traffic.road`. Flows are vehicles a second; positions count from the entrance."""

    length: float
    cell_count: int
    free_flow_speed: float
    lanes: int
    lane_capacity: float
    demand: float
    on_ramps: tuple[tuple[float, float], ...]
    """Position and peak flow."""
    off_ramps: tuple[tuple[float, float], ...]
    """Position and the share that leaves."""
    bottlenecks: tuple[tuple[float, float], ...]
    """Position and capacity."""
    profile: tuple[float, ...]
    start: float
    duration: float
    variation: float
    incidents: float
    incident_duration: float

    @cached_property
    def cells(self) -> Cells:
        return Cells(
            length=self.length / self.cell_count,
            free_flow_speed=self.free_flow_speed,
            capacity=self.lanes * self.lane_capacity,
            jam_density=self.lanes * JAM_DENSITY,
            ramp_capacity=max([self.lane_capacity, *self._peak_arrivals[1:]]),
            ramp_priority=1 / (self.lanes + 1),
        )

    @property
    def positions(self) -> Floats:
        """The cells' centres."""
        return (np.arange(self.cell_count) + 0.5) * (self.length / self.cell_count)

    def scaled(self, demand: float = 1.0, incidents: float = 1.0) -> "Road":
        """The same road with every inflow, and the rate of incidents, multiplied."""
        return replace(
            self,
            demand=self.demand * demand,
            on_ramps=tuple((position, flow * demand) for position, flow in self.on_ramps),
            incidents=self.incidents * incidents,
        )

    def day(self, streams: Streams, day: int = 0) -> Period:
        """One day's peak. It depends only on the streams and the day's number."""
        speeds = self.flows(streams, day).speeds[-self._rows :]
        return Period(str(day + 1), day * 86400.0 + self.start, STEP, speeds)

    def flows(self, streams: Streams, day: int = 0) -> Flows:
        """The day in full, beginning with the rows in which the empty road fills."""
        filling = math.ceil(1.5 * self.length / self.free_flow_speed / STEP)
        times = (np.arange(-filling, self._rows) + 0.5) * STEP
        staying = np.ones(self.cell_count + 1)
        for position, share in self.off_ramps:
            staying[self._boundary(position)] *= 1 - share
        return transmit(
            self.cells,
            STEP,
            self._arrivals(times, streams.generator("traffic demand", day)),
            1 - staying,
            self._limits(times, streams.generator("traffic incidents", day)),
        )

    @property
    def _rows(self) -> int:
        return math.ceil(self.duration / STEP)

    def _boundary(self, position: float) -> int:
        return max(1, round(position / self.length * self.cell_count))

    @cached_property
    def _peak_arrivals(self) -> Floats:
        peak = np.zeros(self.cell_count + 1)
        peak[0] = self.demand
        for position, flow in self.on_ramps:
            peak[self._boundary(position)] += flow
        return peak

    def _arrivals(self, times: Floats, random: np.random.Generator) -> Floats:
        """The profile, times a factor for the day, times each entrance's own short surges."""

        def factors(count: int) -> Floats:
            spread = math.sqrt(math.log1p(self.variation**2))
            return random.lognormal(-(spread**2) / 2, spread, count)

        knots = np.linspace(0, self.duration, len(self.profile))
        level = np.interp(times, knots, self.profile) * factors(1)
        surge = (np.maximum(times, 0) // _SURGE_SECONDS).astype(np.int64)
        arrivals = np.outer(level, self._peak_arrivals)
        for boundary in np.flatnonzero(self._peak_arrivals):
            arrivals[:, boundary] *= factors(surge[-1] + 1)[surge]
        return arrivals

    def _limits(self, times: Floats, random: np.random.Generator) -> Floats:
        usual = np.full(self.cell_count + 1, self.cells.capacity)
        for position, capacity in self.bottlenecks:
            boundary = self._boundary(position)
            usual[boundary] = min(usual[boundary], capacity)
        limits = np.tile(usual, (len(times), 1))
        # Poisson arrivals along the rate itself: a higher rate keeps the incidents of a lower one.
        rate = random.exponential()
        while rate < self.incidents:
            boundary = self._boundary(random.uniform(0, self.length))
            begins = random.uniform(0, self.duration)
            ends = begins + random.gamma(3, self.incident_duration / 3)
            left = usual[boundary] * random.uniform(*_CAPACITY_LEFT_BY_INCIDENT)
            during = (times >= begins) & (times < ends)
            limits[during, boundary] = np.minimum(limits[during, boundary], left)
            rate += random.exponential()
        return limits
