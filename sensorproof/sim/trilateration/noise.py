"""How measured ranges differ from true distances.

Each model keeps two things apart: a lasting error of the link between an anchor and a patch of
floor, which averaging cannot remove, and noise that is new at every sample.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Probability, Settings
from sensorproof.sim.trilateration.links import Links, normal

PATCH = 1.0
"""Metres over which a link's lasting error holds, unless a study says otherwise."""


class Noise(ABC):
    """A noise model in metres, ready to draw from."""

    @abstractmethod
    def ranges(self, links: Links) -> Floats: ...

    @abstractmethod
    def spread(self, ranges: Floats) -> Floats:
        """The error that the estimator expects of each measured range, as a root mean square."""

    @abstractmethod
    def moments(self, distance: Floats, walls: Ints) -> tuple[Floats, Floats]:
        """The mean and the variance of the error on links of these true lengths."""

    def information(self, distance: Floats, walls: Ints) -> Floats:
        """Fisher information about each true distance; by default, a Gaussian's of equal spread."""
        return 1 / np.maximum(self.spread(distance) ** 2, 1e-24)


@dataclass(frozen=True)
class Venue:
    """What a noise model needs to know of the scenario."""

    metres: float = 1.0
    """In one of the study's lengths."""
    has_floor: bool = False

    def length(self, given: float | None, default_metres: float) -> float:
        return default_metres if given is None else given * self.metres


class NoiseModel(Settings):
    """A stress's `noise` table. Lengths are in the scenario's unit."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        raise NotImplementedError


class _Patchy(NoiseModel):
    patch: float | None = Field(None, gt=0)
    """The side of the squares of floor within which a link's lasting error holds. Default 1 m."""


class Gaussian(_Patchy):
    """Normal errors, which may grow with distance."""

    sd: float | None = Field(None, ge=0)
    """Of the noise in each sample, at no distance. Default 0.1 m."""
    growth: float = Field(0.0, ge=0, le=1)
    """What `sd` gains per unit of distance: 0.01 adds 1 cm a metre."""
    bias_sd: float = Field(0.0, ge=0)
    """Of each link's lasting error."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        return GaussianNoise(
            venue.length(self.sd, 0.1),
            self.growth,
            self.bias_sd * venue.metres,
            venue.length(self.patch, PATCH),
        )


@dataclass(frozen=True)
class GaussianNoise(Noise):
    sd: float
    growth: float = 0.0
    bias_sd: float = 0.0
    patch: float = PATCH

    def ranges(self, links: Links) -> Floats:
        ranges = links.distance
        if self.sd or self.growth:
            ranges = ranges + self._sample_sd(ranges) * normal(links.fresh("noise"))
        if self.bias_sd:
            ranges = ranges + self.bias_sd * normal(links.lasting("bias", self.patch))
        return ranges

    def spread(self, ranges: Floats) -> Floats:
        if not self.growth:
            return np.full(len(ranges), math.hypot(self.sd, self.bias_sd))
        return np.sqrt(self._sample_sd(ranges) ** 2 + self.bias_sd**2)

    def moments(self, distance: Floats, walls: Ints) -> tuple[Floats, Floats]:
        return np.zeros(len(distance)), self.spread(distance) ** 2

    def information(self, distance: Floats, walls: Ints) -> Floats:
        of_mean = super().information(distance, walls)
        if not self.growth:
            return of_mean
        # A spread that depends on the distance says something about it too.
        return of_mean + 2 * (self.growth * self._sample_sd(distance) * of_mean) ** 2

    def _sample_sd(self, distance: Floats) -> Floats | float:
        return self.sd + self.growth * distance if self.growth else self.sd


class Rssi(_Patchy):
    """Ranges read from signal strength, under log-distance path loss and log-normal shadowing."""

    exponent: float = Field(2.5, ge=1, le=10)
    """The path-loss exponent: 2 in free space, up to 4 indoors."""
    shadowing_db: float = Field(4.0, ge=0, le=30)
    """The standard deviation of each link's lasting loss."""
    fading_db: float = Field(2.0, ge=0, le=30)
    """The standard deviation of the loss in each sample."""
    wall_db: float = Field(3.0, ge=0, le=30)
    """The loss through each wall of the floor plan, which the receiver mistakes for distance."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        per_decibel = math.log(10) / (10 * self.exponent)
        return RssiNoise(
            self.shadowing_db * per_decibel,
            self.fading_db * per_decibel,
            self.wall_db * per_decibel,
            venue.length(self.patch, PATCH),
        )


@dataclass(frozen=True)
class RssiNoise(Noise):
    """Each loss is given as the change that it makes in the logarithm of the range."""

    shadowing: float
    fading: float
    wall: float
    patch: float

    def ranges(self, links: Links) -> Floats:
        loss = self.shadowing * normal(links.lasting("bias", self.patch))
        loss += self.fading * normal(links.fresh("noise")) + self.wall * links.walls
        # No receiver reports a range a thousand times too long: it hears nothing first.
        return links.distance * np.exp(np.minimum(loss, math.log(1000)))

    def spread(self, ranges: Floats) -> Floats:
        return math.hypot(self.shadowing, self.fading) * np.maximum(ranges, 0.1)

    def moments(self, distance: Floats, walls: Ints) -> tuple[Floats, Floats]:
        spread = self.shadowing**2 + self.fading**2
        mean = distance * np.exp(np.minimum(self.wall * walls + spread / 2, math.log(1000)))
        return mean - distance, mean**2 * math.expm1(min(spread, 20))


class Uwb(_Patchy):
    """Time-of-flight ranges. Without line of sight they are too long, by an exponential amount."""

    sd: float | None = Field(None, ge=0)
    """Of the noise in each sample. Default 0.03 m."""
    bias_sd: float | None = Field(None, ge=0)
    """Of each link's lasting error, in line of sight or not. Default 0.1 m."""
    nlos_bias: float | None = Field(None, ge=0)
    """The mean lasting excess of a link without line of sight. Default 0.3 m."""
    nlos: Probability | None = None
    """The chance that a link through no wall is obstructed. 0 with a floor plan, else 0.5."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        clear = GaussianNoise(
            venue.length(self.sd, 0.03),
            bias_sd=venue.length(self.bias_sd, 0.1),
            patch=venue.length(self.patch, PATCH),
        )
        nlos = (0.0 if venue.has_floor else 0.5) if self.nlos is None else self.nlos
        return UwbNoise(clear, venue.length(self.nlos_bias, 0.3), nlos)


@dataclass(frozen=True)
class UwbNoise(Noise):
    clear: GaussianNoise
    nlos_bias: float
    nlos: float

    def ranges(self, links: Links) -> Floats:
        obstructed = links.walls > 0
        if self.nlos:
            obstructed |= links.lasting("sight", self.clear.patch) < self.nlos
        excess = -self.nlos_bias * np.log(links.lasting("excess", self.clear.patch))
        return self.clear.ranges(links) + obstructed * excess

    def spread(self, ranges: Floats) -> Floats:
        return np.sqrt(self._mean_square(ranges, self.nlos))

    def information(self, distance: Floats, walls: Ints) -> Floats:
        mean_square = self._mean_square(distance, np.where(walls > 0, 1.0, self.nlos))
        return 1 / np.maximum(mean_square, 1e-24)

    def moments(self, distance: Floats, walls: Ints) -> tuple[Floats, Floats]:
        obstructed = np.where(walls > 0, 1.0, self.nlos)
        mean = self.nlos_bias * obstructed
        return mean, self._mean_square(distance, obstructed) - mean**2

    def _mean_square(self, distance: Floats, obstructed: Floats | float) -> Floats:
        return self.clear.spread(distance) ** 2 + 2 * self.nlos_bias**2 * obstructed
