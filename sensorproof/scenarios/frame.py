"""The user's coordinates, and the metres that stand in for them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sensorproof.core.arrays import Floats
from sensorproof.core.units import METRES, LengthUnit


@dataclass(frozen=True)
class Frame:
    """Converts rows of coordinates. A study gives ranges, spacings and heights in `unit`."""

    unit: LengthUnit = "m"
    origin: tuple[float, float] | None = None
    """Longitude and latitude of the local projection's centre, where the user works in degrees."""

    @property
    def metres(self) -> float:
        """Metres in one of the user's lengths."""
        return METRES[self.unit]

    def axes(self, dimensions: int) -> tuple[str, ...]:
        """The names of the user's coordinates, in so many `dimensions`."""
        if dimensions == 1:
            return ("position",)
        return (("longitude", "latitude", "z") if self.origin else ("x", "y", "z"))[:dimensions]

    def to_metres(self, rows: ArrayLike) -> Floats:
        """Rows of the user's coordinates, in metres."""
        given = np.array(rows, dtype=np.float64, ndmin=2)
        converted = given * self.metres
        if self.origin:
            converted[:, 0], converted[:, 1] = self._projection()(given[:, 0], given[:, 1])
        return converted

    def to_user(self, rows: ArrayLike) -> Floats:
        """Rows of coordinates in metres, as the user would write them."""
        given = np.array(rows, dtype=np.float64, ndmin=2)
        converted = given / self.metres
        if self.origin:
            converted[:, 0], converted[:, 1] = self._projection()(
                given[:, 0], given[:, 1], inverse=True
            )
        return converted

    def _projection(self) -> Any:
        assert self.origin
        return _projection_about(*self.origin)


@lru_cache(maxsize=8)
def _projection_about(longitude: float, latitude: float) -> Any:
    from pyproj import Proj

    return Proj(proj="aeqd", lon_0=longitude, lat_0=latitude, ellps="WGS84")
