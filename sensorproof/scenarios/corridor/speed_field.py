"""Speeds over space and time: the ground truth of a corridor."""

from dataclasses import dataclass

from sensorproof.core.arrays import Floats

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

    @property
    def duration(self) -> float:
        return self.step * len(self.speeds)


@dataclass(frozen=True, eq=False)
class SpeedField:
    """Each speed holds from halfway to the previous position to halfway to the next."""

    positions: Floats
    """Metres on the user's own axis, strictly ascending, whichever way traffic runs."""
    stations: tuple[str, ...]
    """An id for each position."""
    periods: tuple[Period, ...]
    """In order of time."""

    @property
    def days(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(period.day for period in self.periods))
