"""Measured trips, placed among a corridor's periods of speeds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import InputError, Notes
from sensorproof.formats.speeds.clocks import to_utc
from sensorproof.formats.speeds.plausible import FASTEST
from sensorproof.formats.speeds.trips import TripLog, read_trips
from sensorproof.formats.tables import TableSource
from sensorproof.formats.tables.times import DAY, time_text
from sensorproof.scenarios.corridor.roadway import Roadway

_NEIGHBOURS = 4
_NEAR = 900.0
_DETOUR = 2.5
"""A trip this many times as long as those around it has most likely stopped on the way."""


@dataclass(frozen=True, eq=False)
class Trips:
    """In order of entry."""

    period: Ints
    """An index into the roadway's periods."""
    entries: Floats
    """Seconds from the start of that period."""
    travel_times: Floats
    posted: Floats

    def __len__(self) -> int:
        return len(self.entries)

    def take(self, rows: Bools | Ints) -> "Trips":
        return Trips(*(values[rows] for values in vars(self).values()))

    def by_period(self) -> Iterator[tuple[int, Bools]]:
        for index in np.unique(self.period).tolist():
            yield index, self.period == index

    @property
    def keys(self) -> Floats:
        """A number that tells each trip from others."""
        return np.asarray(self.period * 1e6 + self.entries + self.travel_times * np.pi)

    @property
    def detours(self) -> Bools:
        """Those that took far longer than the trips just before and just after them."""
        rows = np.arange(len(self))[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        inside, rows = (rows >= 0) & (rows < len(self)), rows.clip(0, len(self) - 1)
        near = inside & (self.period[rows] == self.period[:, None])
        near &= np.abs(self.entries[rows] - self.entries[:, None]) <= _NEAR
        alike = near & (_DETOUR * self.travel_times[rows] > self.travel_times[:, None])
        return np.asarray(
            (near.sum(axis=1) > _NEIGHBOURS) & (4 * alike.sum(axis=1) <= near.sum(axis=1))
        )


def load_trips(source: TableSource, roadway: Roadway, length: float, notes: Notes) -> Trips:
    """Those that begin while there are speeds. `length` is the corridor's."""
    log = read_trips(source, notes)
    starts = np.array([period.start for period in roadway.periods])
    ends = starts + [period.duration for period in roadway.periods]

    def placed(times: Floats) -> Trips:
        period = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
        trips = Trips(period, times - starts[period], log.travel_times, log.posted)
        order = np.lexsort((log.travel_times, times))
        return trips.take(order[((times >= starts[0]) & (times < ends[period]))[order]])

    trips = max(map(placed, _readings_of_the_times(log, roadway, notes)), key=len)
    if not len(trips) and not log.dated and len(trips := placed(log.entries + starts[0])):
        notes.warn(
            f"{source.label}: the times are taken to count from the first speed, since they lie "
            "outside the speeds otherwise."
        )
    if not len(trips):
        clock = roadway.clock
        own = " to ".join(time_text(at, log.dated) for at in (log.entries.min(), log.entries.max()))
        span = " to ".join(
            time_text(clock.midnight + at, clock.dated) for at in (starts[0], ends[-1])
        )
        raise InputError(
            f"the trips, from {own}, all lie outside the speeds, from {span}",
            file=log.file,
            remedy="Give both on one clock, or set the scenario's `start_time` or `time_zone`",
        )
    if outside := len(log.entries) - len(trips):
        notes.warn(
            f"{source.label}: {outside:,} trips begin when there are no speeds, and are left out."
        )
    if (usual := float(np.median(trips.travel_times))) < length / FASTEST:
        raise InputError(
            f"no vehicle drives the corridor's {length / 1000:.3g} km in {usual:.3g} s",
            file=log.file,
            remedy="If these are minutes, head the column 'travel_time (min)'. Otherwise set the "
            "scenario's `start` and `end` to where the trips are timed",
        )
    return trips


def _readings_of_the_times(log: TripLog, roadway: Roadway, notes: Notes) -> list[Floats]:
    """The ways in which the entries could count from the first midnight, the likeliest first."""
    clock, times = roadway.clock, log.entries
    if log.dated and clock.dated:
        if log.utc_offset is not None and clock.offset is not None:
            times = times - log.utc_offset + clock.offset
        elif clock.zone and clock.offset is not None:
            times = to_utc(clock.zone, times, np.zeros(len(times), np.int64), True) + clock.offset
        elif 0 in (log.utc_offset, clock.offset):
            notes.warn(
                "Only one of the trips and the speeds is in UTC, yet both are taken to be on one "
                "clock. Set the scenario's `time_zone`."
            )
        return [times - clock.midnight]
    several_days = len({period.day for period in roadway.periods}) > 1
    if (log.dated and (several_days or np.ptp(times) > DAY)) or (
        clock.dated and several_days and not clock.origin
    ):
        raise InputError(
            f"the {'speeds' if log.dated else 'trips'} have no dates, so days cannot be matched",
            file=log.file,
            remedy="Give dates in both, or set the scenario's `start_time`",
        )
    if log.dated:
        return [times - times.min() // DAY * DAY]
    from_start = times + clock.origin - clock.midnight
    return [times, from_start] if clock.dated and not clock.origin else [from_start, times]
