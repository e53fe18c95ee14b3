"""Speeds over space and time: the ground truth of a corridor."""

from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, Ints

SLOWEST = 0.5
"""Metres a second. Slower traffic is raised to this, so that every trip ends."""


@dataclass(frozen=True, eq=False)
class Period:
    """An unbroken stretch of traffic. Nothing drives from one period into the next."""

    day: str
    """The ISO date on which it starts, or a label such as "1" where the data has no dates."""
    start: float
    """Seconds from midnight of the field's first day."""
    step: float
    """Seconds for which each row holds."""
    speeds: Floats
    """Metres a second, shape (rows, positions), finite and above 0."""
    clock_change: float = 0.0
    """Seconds by which clocks have gone forward since the field began."""
    detected: Floats | None = None
    """Like `speeds`: what a detector reads, where that is not how fast the traffic moves."""

    @property
    def duration(self) -> float:
        return self.step * len(self.speeds)

    def reports(self, columns: Ints, interval: float) -> Floats:
        """The recorded speeds of some columns, averaged over the time of each interval."""
        speeds = (self.speeds if self.detected is None else self.detected)[:, columns]
        ends = np.append(np.arange(0, self.duration, interval), self.duration) / self.step
        rows = np.minimum(ends.astype(np.int64), len(speeds) - 1)
        totals = (speeds.cumsum(axis=0) - speeds)[rows] + speeds[rows] * (ends - rows)[:, None]
        return np.asarray(np.diff(totals, axis=0) / np.diff(ends)[:, None])


@dataclass(frozen=True)
class Station:
    """A source of speeds. Several may share a position."""

    id: str
    position: float
    observed: float
    """The share of the time for which its speed is measured, and not imputed or filled in."""
    silent: bool = False
    """Whether it has no speed but 0, if any."""
    unchanging: bool = False
    """Whether it always has the same speed, while most others do not."""


@dataclass(frozen=True, eq=False)
class SpeedField:
    """Each speed holds from halfway to the previous position to halfway to the next."""

    positions: Floats
    """Metres on the user's own axis, strictly ascending, whichever way traffic runs."""
    stations: tuple[str, ...]
    """An id for each position."""
    periods: tuple[Period, ...]
    """In order of time."""
    edges: Floats | None = None
    """Where the speeds are of segments: their ends, one more than `positions`, in place of the
    halfway points."""

    @property
    def days(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(period.day for period in self.periods))
