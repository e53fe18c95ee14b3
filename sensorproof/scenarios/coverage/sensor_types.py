"""Sorts of sensor, and what one of them gives a point."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from sensorproof.core.arrays import Bools, Floats
from sensorproof.scenarios.tolerance import TOLERANCE

Shape = Literal["fading", "disc", "sector"]

_ROUNDING = 1e-12
"""A contribution below this comes from a point at the very end of the range, and is 0."""
_EDGE = 1e-7
"""Degrees beyond the edge of a view that still count as within it."""


@dataclass(frozen=True)
class SensorType:
    """A sort of sensor that any site may hold. Its range is in metres, its angles in degrees."""

    name: str
    cost: float
    range: float
    """Metres. A fading contribution falls from 1 at the sensor to 0 here."""
    shape: Shape = "fading"
    """A disc or a sector gives 1 throughout its range."""
    field_of_view: float = 360.0
    headings: tuple[float, ...] = ()
    """Those on offer, clockwise from north, which is +y. None for a sensor that needs none."""
    tilts: tuple[float, ...] = ()
    """Those on offer, below the horizontal. Without any, heights do not limit the view."""
    vertical_field_of_view: float | None = None
    """With it a tilted view is a camera's rectangle, and without it a round cone."""

    def at_distance(self, distances: Floats) -> Floats:
        """The contributions to points in view, at some `distances`."""
        if self.shape != "fading":
            return (distances <= self.range * (1 + TOLERANCE)).astype(np.float64)
        amounts = 1 - distances / self.range
        return np.where(amounts >= _ROUNDING, amounts, 0.0)


class Offer(NamedTuple):
    """A type, aimed in one way."""

    type: SensorType
    heading: float | None = None
    tilt: float | None = None

    @property
    def aimed(self) -> bool:
        """Whether the sensor faces one way."""
        return self.heading is not None or self.tilt is not None

    def in_view(self, offsets: Floats) -> Bools:
        """Of points at `offsets` from the sensor, a row each. It sees its own position."""
        half, turn = self.type.field_of_view / 2 + _EDGE, np.radians(self.heading or 0.0)
        ahead = offsets[:, 0] * np.sin(turn) + offsets[:, 1] * np.cos(turn)
        aside = offsets[:, 0] * np.cos(turn) - offsets[:, 1] * np.sin(turn)
        if self.tilt is None:
            return _angle(aside, ahead) <= half
        dip = np.radians(self.tilt)
        along = ahead * np.cos(dip) - offsets[:, 2] * np.sin(dip)
        above = ahead * np.sin(dip) + offsets[:, 2] * np.cos(dip)
        if (vertical := self.type.vertical_field_of_view) is None:
            return _angle(np.hypot(aside, above), along) <= half
        return (_angle(aside, along) <= half) & (_angle(above, along) <= vertical / 2 + _EDGE)


def offers_of(types: tuple[SensorType, ...]) -> tuple[Offer, ...]:
    return tuple(
        Offer(own, heading, tilt)
        for own in types
        for heading in own.headings or (None,)
        for tilt in own.tilts or (None,)
    )


def _angle(across: Floats, along: Floats) -> Floats:
    """Degrees off the axis. Adding 0 turns -0, which would point backwards, into 0."""
    return np.asarray(np.degrees(np.arctan2(np.abs(across), along + 0.0)))
