"""Received signal strength, in decibels: `level[site] - 10 exponent log10(distance)`."""

import math
from dataclasses import dataclass

import numpy as np

from sensorproof.core.arrays import Floats, Ints
from sensorproof.sim.trilateration.measurement import MeasurementModel

_NEAREST = 0.1
"""Metres. The law does not hold against the antenna, where it would have no upper limit."""


@dataclass(frozen=True, eq=False)
class SignalStrength(MeasurementModel):
    """Its `response` is the logarithm of the distance, of which decibels are a linear function."""

    level: Floats
    """dBm at 1 m, for each site."""
    exponent: float

    quantity = "signal strength"
    margin = 5.0
    coarse = True

    @staticmethod
    def response(x: float, y: float, z: float, part: int) -> tuple[float, float, float, float]:
        square = x * x + y * y + z * z
        if square < _NEAREST**2:
            return math.log(_NEAREST), 0.0, 0.0, 0.0
        return math.log(square) / 2, x / square, y / square, z / square

    @property
    def gain(self) -> float:
        return -10 * self.exponent / math.log(10)

    def exact(self, offsets: Floats, site: Ints) -> Floats:
        return self.level[site] + self.gain * super().exact(offsets, site)

    def standardised(self, values: Floats, site: Ints) -> Floats:
        return np.asarray((values - self.level[site]) / self.gain)

    def per_metre(self, distance: Floats) -> Floats:
        return np.asarray(self.gain / distance.clip(_NEAREST))
