"""The `traffic` table of a corridor scenario."""

from typing import Annotated

from pydantic import Field

from sensorproof.core import limits
from sensorproof.core.errors import Problems
from sensorproof.core.settings import Duration, PositiveDuration, Probability, Settings
from sensorproof.scenarios.corridor.flow.road import JAM_DENSITY, STEP, Road

_HOUR = 3600.0
_DAY = 86400.0
_UNIT_REMEDY = "Check its value and position_unit"

# The built-in road. Positions are shares of its length, and flows are shares of its capacity.
_LENGTH = 11_265.0
_CELL_LENGTH = 130.0
_FREE_FLOW_SPEED = 29.0
_DEMAND = 0.8
_ON_RAMPS = ((0.2, 0.11), (0.46, 0.15), (0.74, 0.17))
_OFF_RAMPS = ((0.12, 0.08), (0.38, 0.1), (0.6, 0.12), (0.92, 0.1))
_BOTTLENECKS = ((0.49, 0.86), (0.83, 0.88))


class OnRamp(Settings):
    """Where more traffic joins the road."""

    position: float = Field(ge=0)
    """From the road's start, in the position unit."""
    flow: float = Field(ge=0, le=1e5)
    """Vehicles an hour that arrive at the peak."""


class OffRamp(Settings):
    """Where a share of the traffic leaves the road."""

    position: float = Field(ge=0)
    """From the road's start, in the position unit."""
    share: Annotated[Probability, Field(lt=1)]
    """The share of passing vehicles that leave."""


class Bottleneck(Settings):
    """A stretch of road with less capacity than the rest."""

    position: float = Field(ge=0)
    """From the road's start, in the position unit."""
    capacity: float = Field(gt=0)
    """The most vehicles an hour that pass, in all lanes together."""


class Traffic(Settings):
    """Generated weekday peaks. A key that is left out follows the built-in road."""

    length: float | None = Field(None, gt=0)
    """In the position unit. The built-in road has 11.3 km (7 miles)."""
    cell_length: float | None = Field(None, gt=0)
    """In the position unit; about 130 m unless given."""
    free_flow_speed: float | None = Field(None, gt=0)
    """In the speed unit; 29 m/s (104 km/h, 65 mph) unless given."""
    lanes: int = Field(3, ge=1, le=20)
    """Lanes in the direction of travel."""
    lane_capacity: float = Field(2000, ge=100)
    """Vehicles an hour in one lane."""
    demand: float | None = Field(None, ge=0, le=1e6)
    """Vehicles an hour that reach the road's start at the peak; 80% of capacity unless given."""
    on_ramps: tuple[OnRamp, ...] | None = None
    """Where vehicles join. An empty list removes the built-in ones."""
    off_ramps: tuple[OffRamp, ...] | None = None
    """Where vehicles leave. An empty list removes the built-in ones."""
    bottlenecks: tuple[Bottleneck, ...] | None = None
    """Where capacity is lower. An empty list removes the built-in ones."""
    profile: tuple[Annotated[float, Field(ge=0, le=10)], ...] = Field(
        (0.75, 0.97, 1.0, 1.0, 0.85, 0.6, 0.5), min_length=1
    )
    """Demand as a share of the peak's, at evenly spaced times from start to end."""
    start: Annotated[Duration, Field(lt=_DAY)] = 16 * _HOUR
    """The time of day at which the period starts, such as "6.5 h"."""
    duration: Annotated[PositiveDuration, Field(le=_DAY)] = 3 * _HOUR
    """The length of each day's period."""
    variation: Probability = 0.03
    """Demand's relative standard deviation from day to day, and between 5-minute spells."""
    incidents: float = Field(0.3, ge=0, le=100)
    """The mean number of incidents in a day's period."""
    incident_duration: PositiveDuration = 20 * 60.0
    """The mean time for which an incident lowers capacity."""
    days: int = Field(10, ge=1, le=1000)
    """How many days a design is made on."""
    seed: int = Field(0, ge=0)
    """Chooses those days."""

    def road(self, metres_per_unit: float = 1.0, metres_per_second_per_unit: float = 1.0) -> Road:
        """The road in metres and seconds, given the size of the user's units."""
        length = self.length * metres_per_unit if self.length else _LENGTH
        cell = self.cell_length * metres_per_unit if self.cell_length else _CELL_LENGTH
        speed = _FREE_FLOW_SPEED
        if self.free_flow_speed:
            speed = self.free_flow_speed * metres_per_second_per_unit
        self._check(length, cell, speed, metres_per_unit)
        capacity = self.lanes * self.lane_capacity / _HOUR

        def along(
            given: tuple[OnRamp | OffRamp | Bottleneck, ...] | None,
            key: str,
            unit: float,
            built_in: tuple[tuple[float, float], ...],
            scale: float,
        ) -> tuple[tuple[float, float], ...]:
            if given is None:
                return tuple((at * length, share * scale) for at, share in built_in)
            return tuple(
                sorted((one.position * metres_per_unit, getattr(one, key) * unit) for one in given)
            )

        return Road(
            length=length,
            cell_count=max(2, round(length / cell)),
            free_flow_speed=speed,
            lanes=self.lanes,
            lane_capacity=self.lane_capacity / _HOUR,
            demand=_DEMAND * capacity if self.demand is None else self.demand / _HOUR,
            on_ramps=along(self.on_ramps, "flow", 1 / _HOUR, _ON_RAMPS, capacity),
            off_ramps=along(self.off_ramps, "share", 1.0, _OFF_RAMPS, 1.0),
            bottlenecks=along(self.bottlenecks, "capacity", 1 / _HOUR, _BOTTLENECKS, capacity),
            profile=self.profile,
            start=self.start,
            duration=self.duration,
            variation=self.variation,
            incidents=self.incidents,
            incident_duration=self.incident_duration,
        )

    def _check(self, length: float, cell: float, speed: float, metres_per_unit: float) -> None:
        problems = Problems()

        def add(key: str, message: str, remedy: str) -> None:
            problems.add(message, place=f"scenario.traffic.{key}", remedy=remedy)

        if not 200 <= length <= 1e6:
            add("length", f"the road is {length:g} m long, not 200 m to 1,000 km", _UNIT_REMEDY)
        elif not 10 <= cell <= length:
            add("cell_length", f"a cell is {cell:g} m, not 10 m to the road's length", _UNIT_REMEDY)
        elif length / cell > limits.CORRIDOR_SITES:
            add(
                "cell_length",
                f"{length / cell:,.0f} cells are more than the limit of {limits.CORRIDOR_SITES:,}",
                f"Make it at least {length / limits.CORRIDOR_SITES / metres_per_unit:.3g}",
            )
        elif self.days * self.duration / STEP * length / cell > limits.SPEED_CELLS:
            add(
                "days",
                f"{self.days} days make more than the limit of {limits.SPEED_CELLS:,} speeds",
                "Use fewer days, a shorter duration or longer cells",
            )
        most = speed * JAM_DENSITY / 2 * _HOUR
        if not 3 <= speed <= 60:
            add("free_flow_speed", f"it is {speed:g} m/s, not 3 to 60 m/s", "Check speed_unit")
        elif self.lane_capacity > most:
            add(
                "lane_capacity",
                f"a lane cannot carry {self.lane_capacity:g} vehicles an hour at this speed",
                f"Give the capacity of one lane, at most {most:.0f}",
            )
        for key in ("on_ramps", "off_ramps", "bottlenecks"):
            for feature in getattr(self, key) or ():
                if feature.position * metres_per_unit > length * (1 + 1e-4):
                    add(
                        key,
                        f"position {feature.position:g} lies beyond the road's end",
                        f"Give a position from 0 to {length / metres_per_unit:g}, or set length",
                    )
        if self.duration < 10 * STEP:
            add(
                "duration",
                f"{self.duration:g} seconds are too short for traffic to form",
                'Give at least 5 minutes, with a unit, such as "3 h"',
            )
        problems.raise_if_any()
