"""What a stress can change about a corridor's vehicles and detectors."""

from typing import Literal

from pydantic import Field

from sensorproof.core.settings import Duration, PositiveDuration, Settings
from sensorproof.scenarios.corridor.roadway import Roadway
from sensorproof.scenarios.corridor.settings import Day


class CorridorOptions(Settings):
    """A corridor's own keys of `[simulation]`."""

    duration: PositiveDuration = 86400.0
    """How long failures are played where there is only a table of link errors."""
    delay: Duration | None = Field(None, le=86400)
    """In place of the scenario's `delay`: the time from an interval's end to its report."""


class Vehicles(Settings):
    flow: float = Field(720.0, ge=10, le=1e6)
    """Vehicles an hour that drive the whole corridor, arriving at random."""
    speed_spread: float = Field(0.0, ge=0, le=0.5)
    """The standard deviation of a driver's log speed around the field's."""


class ReplayedDay(Vehicles):
    """Each replication drives through one day of the data, drawn at random."""

    days: Literal["design", "held-out", "all"] | tuple[Day, ...] | None = None
    """By default the held-out days if there are any, else all."""

    def chosen(self, roadway: Roadway) -> tuple[str, ...]:
        return roadway.days_named(self.days, "targets.days")


class GeneratedDay(Vehicles):
    """Each replication drives through a new day of the scenario's flow model."""

    demand: float = Field(1.0, gt=0, le=10)
    """Multiplies the model's demand."""
    incidents: float = Field(1.0, ge=0, le=100)
    """Multiplies the model's rate of incidents."""


class SpeedNoise(Settings):
    """Gaussian errors in measured speed, in the scenario's unit of speed."""

    sd: float = Field(0.0, ge=0)
    """Of each vehicle's spot speed."""
    bias_sd: float = Field(0.0, ge=0)
    """Of each detector's own offset, which lasts for the replication."""
