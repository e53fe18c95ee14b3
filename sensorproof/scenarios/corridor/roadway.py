"""A speed field seen in the direction of travel, and vehicles driven through it."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from sensorproof.core.arrays import Floats, Ints, kernel
from sensorproof.core.errors import InputError, listing
from sensorproof.core.streams import Streams
from sensorproof.formats.speeds.clocks import FeedClock
from sensorproof.formats.speeds.field import Period
from sensorproof.scenarios.corridor.caveats import Truth


def check_days(days: tuple[str, ...], known: tuple[str, ...], key: str) -> None:
    if unknown := [day for day in days if day not in known]:
        raise InputError(
            f"there are no speeds for day {listing(unknown)}",
            place=key,
            remedy=f"The days are {listing(known, 31)}",
        )


class FlowModel(Protocol):
    """Makes new days of traffic."""

    def scaled(self, demand: float, incidents: float) -> "FlowModel": ...

    def day(self, streams: Streams) -> Period: ...


@dataclass(frozen=True, eq=False)
class Roadway:
    """The traffic that a corridor's simulator drives vehicles through."""

    borders: Floats
    """Metres from the corridor's start at which one column of speeds gives way to the next."""
    periods: tuple[Period, ...]
    """With columns in the order of travel."""
    design_days: tuple[str, ...]
    held_out_days: tuple[str, ...]
    free_flow_speed: float
    interval: float
    """Seconds between a detector's reports."""
    speed_unit: str
    generator: FlowModel | None = None
    """The flow model that made the periods, if one did."""
    delay: float = 0.0
    """Seconds from the end of an interval until its report can be used."""
    scatter: float = 0.0
    """The standard deviation of a trip's log travel time around the field's."""
    fitted_trips: tuple[float, ...] = ()
    """The keys of the trips that corrected the speeds."""
    truth: Truth = "dense"
    clock: FeedClock = FeedClock()  # noqa: RUF009 - frozen

    @property
    def headway(self) -> float:
        """Seconds between the model's vehicles: about 5, and a whole number to an interval."""
        return self.interval / max(10, math.ceil(self.interval / 5))

    def own_times(self, entries: Floats, driven: Floats) -> Floats:
        """Trip times with their scatter. Golden-ratio steps spread it evenly, without chance."""
        if not self.scatter:
            return driven
        from scipy.special import ndtri

        levels = entries / self.headway * (math.sqrt(5) - 1) / 2 % 1
        return np.asarray(driven * np.exp(self.scatter * ndtri(levels.clip(1e-4, 1 - 1e-4))))

    def periods_of(self, days: tuple[str, ...]) -> tuple[Period, ...]:
        return tuple(period for period in self.periods if period.day in days)

    def days_named(
        self, choice: str | tuple[str, ...] | None, key: str = "days"
    ) -> tuple[str, ...]:
        """Those listed, or "design", "held-out" or "all". By default any held out, else all."""
        every = tuple(dict.fromkeys(period.day for period in self.periods))
        if isinstance(choice, tuple):
            check_days(choice, every, key)
            days = tuple(day for day in every if day in choice)
        else:
            named = {"design": self.design_days, "held-out": self.held_out_days, "all": every}
            days = named[choice] if choice else self.held_out_days or every
        if not days:
            raise InputError(
                "there are no days to replay",
                place=key,
                remedy="Name days, or hold some out with scenario.evaluation_days",
            )
        return days

    def route(self, distances: Floats) -> "Route":
        """The drive from the first to the last of the ascending `distances`."""
        inside = (self.borders > distances[0]) & (self.borders < distances[-1])
        stops = np.union1d(distances, self.borders[inside])
        columns = np.searchsorted(self.borders, stops, side="right")
        return Route(stops, columns, np.searchsorted(stops, distances), self.interval)


@dataclass(frozen=True, eq=False)
class Route:
    stops: Floats
    """Every node, and every border between them."""
    columns: Ints
    """The column of speeds that holds from each stop on."""
    nodes: Ints
    """The stop of each node."""
    interval: float

    def through(self, nodes: Ints) -> "Route":
        """The same drive, recorded at some of the nodes only."""
        return replace(self, nodes=self.nodes[nodes])

    def standing_times(self, period: Period, rows: int | slice = slice(None)) -> Floats:
        """How long the drive would take if the speeds of a row held throughout."""
        return np.asarray(np.sum(np.diff(self.stops) / period.speeds[rows, self.columns[:-1]], -1))

    def prolonged(self, period: Period, slowest_pace: float = 1.0) -> Period:
        """With its last speeds held until every vehicle that entered in time has left."""
        more = math.ceil(self.standing_times(period, -1) / slowest_pace / period.step) + 1
        speeds, detected = (
            own if own is None else np.pad(own, ((0, more), (0, 0)), "edge")
            for own in (period.speeds, period.detected)
        )
        assert speeds is not None
        return replace(period, speeds=speeds, detected=detected)

    def intervals(self, period: Period) -> range:
        """The period's reporting intervals, after enough negative ones to fill the road first."""
        trip = float(self.standing_times(period, 0))
        return range(-math.ceil(trip / self.interval), math.ceil(period.duration / self.interval))

    def drive(
        self, period: Period, entries: Floats, pace: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """When each vehicle passes each node, and its detected speed; shape (vehicles, nodes).

        A vehicle moves at `pace` times the field's speed where and when it is. Those still on the
        road when the period ends are left out. Before time 0 the first row holds.
        """
        pace = np.ones(len(entries)) if pace is None else pace
        found = np.empty((2, len(entries), len(self.nodes)))
        field, step = np.ascontiguousarray(period.speeds), float(period.step)
        detected = field if period.detected is None else np.ascontiguousarray(period.detected)
        finished = _drive(
            field, detected, step, self.stops, self.columns, self.nodes, entries, pace, found
        )
        return found[0, :finished], found[1, :finished]


@kernel
def _drive(
    field: Floats,
    detected: Floats,
    step: float,
    stops: Floats,
    columns: Ints,
    nodes: Ints,
    entries: Floats,
    pace: Floats,
    found: Floats,
) -> int:
    last_row = field.shape[0] - 1
    finished = 0
    for vehicle in range(len(entries)):
        now = entries[vehicle]
        row = min(max(int(now / step), 0), last_row)
        node = 0
        for stop in range(len(stops)):
            speed = field[row, columns[stop]] * pace[vehicle]
            while node < len(nodes) and nodes[node] == stop:
                found[0, finished, node] = now
                found[1, finished, node] = detected[row, columns[stop]] * pace[vehicle]
                node += 1
            left = stops[stop + 1] - stops[stop] if stop + 1 < len(stops) else 0.0
            while row < last_row and left > ((row + 1) * step - now) * speed:
                row += 1
                left -= (row * step - now) * speed
                now = row * step
                speed = field[row, columns[stop]] * pace[vehicle]
            now += left / speed
        if now < (last_row + 1) * step:
            finished += 1
    return finished
