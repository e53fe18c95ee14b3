"""How readings differ from the exact ones.

Each model keeps two things apart: a lasting error of the link between an anchor and a patch of
floor, which averaging cannot remove, and noise that is new at every sample.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Probability, Settings
from sensorproof.scenarios.trilateration.antennas import Antennas
from sensorproof.sim.trilateration.estimator import SearchSpace
from sensorproof.sim.trilateration.links import Links, normal
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.signal_strength import SignalStrength

PATCH = 1.0
"""Metres over which a link's lasting error holds, unless a study says otherwise."""


class Noise(ABC):
    """A noise model that is ready to draw from. All is in the unit of the readings: for lengths,
    metres. Arrays have an item a link, or a row where a reading has several parts."""

    @property
    def measurement(self) -> MeasurementModel | None:
        """What anchors report, if it is not what the scenario's technique measures."""
        return None

    @property
    def misses(self) -> bool:
        """Whether an anchor in reach may go unheard, as `heard_chance` says."""
        return False

    @abstractmethod
    def readings(self, links: Links) -> Floats:
        """`links.exact` with errors, drawn by `links.fresh`, `links.lasting` and the like."""

    @abstractmethod
    def spread(self, values: Floats, site: Ints) -> Floats:
        """The error that the estimator expects of these readings, as a root mean square."""

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        """The mean and the variance of the error. By default 0, and the square of `spread`."""
        variance = self.spread(links.exact, links.site) ** 2
        return np.zeros_like(variance), variance

    def information(self, links: Links) -> Floats:
        """Fisher information about each exact reading; by default, a Gaussian's of equal spread."""
        return 1 / np.maximum(self.spread(links.exact, links.site) ** 2, 1e-24)

    def heard_chance(self, links: Links) -> Floats:
        """That a working anchor in reach gives a reading."""
        return np.ones(len(links))

    def heard(self, links: Links) -> Bools:
        """Which links give a reading. It is asked only if the noise `misses`."""
        return links.fresh("heard") < self.heard_chance(links)

    def wild_chance(self, links: Links) -> Floats:
        """That a reading is far off. `moments` leaves such readings out."""
        return np.zeros(len(links))


@dataclass(frozen=True, eq=False)
class Venue:
    """What a noise model needs to know of the scenario."""

    metres: float = 1.0
    """In one of the study's lengths."""
    has_floor: bool = False
    site_ids: tuple[str, ...] = ()
    sites: Floats | None = None
    """Metres, shape (sites, 3)."""
    antennas: Antennas | None = None
    """Where anchors measure angles."""
    model: MeasurementModel | None = None
    """What the scenario's technique measures. By default, distance."""

    def length(self, given: float | None, default_metres: float) -> float:
        """A key's value in metres."""
        return default_metres if given is None else given * self.metres

    def reading(self, given: float | None, default: float) -> float:
        """A key's value in the unit of the readings."""
        if self.model is None or self.model.quantity == "length":
            return self.length(given, default)
        return (default if given is None else given) * self.model.unit


class NoiseModel(Settings):
    """A stress's `noise` table. Subclass it, and pass the class to `register_noise_model`."""

    quantity: ClassVar[str | None] = "length"
    """The `quantity` of the measurement models that it suits; None for any."""
    delayed_by_walls: ClassVar[bool] = False
    """Whether the excess range of a wall's material adds to its readings, as to flight times."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        """Read any files, and convert the keys from the study's units."""
        raise NotImplementedError


class _LocallyBiased(NoiseModel):
    patch: float | None = Field(None, gt=0)
    """The side of the squares of floor within which a link's lasting error holds. Default 1 m."""


class _SometimesWild(_LocallyBiased):
    wild: Probability = 0.0
    """The chance that one reading is wild, as when a reflection is taken for the direct path."""
    wild_size: float | None = Field(None, gt=0)
    """The mean of the exponential amount by which a wild range is too long. Default 3 m."""

    def _with_wild(self, noise: Noise, venue: Venue) -> Noise:
        size = venue.reading(self.wild_size, 3.0)
        return WildNoise(noise, self.wild, size) if self.wild else noise


@dataclass(frozen=True)
class WildNoise(Noise):
    """The estimator does not expect wild readings, and weights by the usual noise alone."""

    usual: Noise
    chance: float
    size: float

    def readings(self, links: Links) -> Floats:
        # Below the chance, a draw over the chance is uniform again, and so gives the size too.
        excess = -self.size * np.log(np.minimum(links.fresh("wild") / self.chance, 1.0))
        return self.usual.readings(links) + excess

    def spread(self, values: Floats, site: Ints) -> Floats:
        return self.usual.spread(values, site)

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        return self.usual.moments(links)

    def information(self, links: Links) -> Floats:
        return self.usual.information(links)

    def wild_chance(self, links: Links) -> Floats:
        return np.full(len(links), self.chance)


class GaussianRanging(_SometimesWild):
    """Normal errors, which may grow with distance. Under `tdoa` they are each anchor's error of
    arrival, as a length. Under `aoa` the keys are those of `angles`, in degrees."""

    delayed_by_walls = True

    quantity = None

    sd: float | None = Field(None, ge=0)
    """Of the noise in each sample, at no distance. Default 0.1 m."""
    growth: float = Field(0.0, ge=0, le=1)
    """What `sd` gains per unit of distance: 0.01 adds 1 cm a metre."""
    bias_sd: float = Field(0.0, ge=0)
    """Of each link's lasting error."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        usual = GaussianNoise(
            venue.reading(self.sd, 0.1),
            self.growth,
            venue.reading(self.bias_sd, 0.0),
            venue.length(self.patch, PATCH),
        )
        return self._with_wild(usual, venue)


@dataclass(frozen=True)
class GaussianNoise(Noise):
    sd: float
    growth: float = 0.0
    bias_sd: float = 0.0
    patch: float = PATCH

    def readings(self, links: Links) -> Floats:
        ranges = links.exact
        if self.sd or self.growth:
            ranges = ranges + self._sample_sd(ranges) * normal(links.fresh("noise"))
        if self.bias_sd:
            ranges = ranges + self.bias_sd * normal(links.lasting("bias", self.patch))
        return ranges

    def spread(self, values: Floats, site: Ints) -> Floats:
        if not self.growth:
            return np.full(len(values), math.hypot(self.sd, self.bias_sd))
        return np.sqrt(self._sample_sd(values) ** 2 + self.bias_sd**2)

    def information(self, links: Links) -> Floats:
        of_mean = super().information(links)
        if not self.growth:
            return of_mean
        # A spread that depends on the distance says something about it too.
        return of_mean + 2 * (self.growth * self._sample_sd(links.exact) * of_mean) ** 2

    def _sample_sd(self, distance: Floats) -> Floats | float:
        return self.sd + self.growth * distance if self.growth else self.sd


class Rssi(_LocallyBiased):
    """Ranges read from signal strength, under log-distance path loss and log-normal shadowing."""

    exponent: float = Field(2.5, ge=1, le=10)
    """The path-loss exponent: 2 in free space, up to 4 indoors."""
    shadowing_db: float = Field(4.0, ge=0, le=30)
    """The standard deviation of each link's lasting loss."""
    fading_db: float = Field(2.0, ge=0, le=30)
    """The standard deviation of the loss in each sample."""
    wall_db: float = Field(3.0, ge=0, le=30)
    """The loss through each wall of the floor plan, which the receiver mistakes for distance."""
    level_dbm: float | None = Field(None, ge=-150, le=50)
    """The signal at 1 m. If given, anchors report dBm and positions are estimated in decibels,
    which is more accurate than turning each reading into a range first."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        if self.level_dbm is not None:
            levels = np.full(len(venue.site_ids), self.level_dbm)
            patch = venue.length(self.patch, PATCH)
            usual = GaussianNoise(self.fading_db, bias_sd=self.shadowing_db, patch=patch)
            model = SignalStrength(SearchSpace(), levels, self.exponent)
            return DecibelNoise(model, usual, self.wall_db)
        per_decibel = math.log(10) / (10 * self.exponent)
        return RssiNoise(
            self.shadowing_db * per_decibel,
            self.fading_db * per_decibel,
            self.wall_db * per_decibel,
            venue.length(self.patch, PATCH),
        )


@dataclass(frozen=True, eq=False)
class DecibelNoise(Noise):
    model: SignalStrength
    usual: GaussianNoise
    wall: float

    @property
    def measurement(self) -> MeasurementModel:
        return self.model

    def readings(self, links: Links) -> Floats:
        return self.usual.readings(links) - self.wall * links.walls

    def spread(self, values: Floats, site: Ints) -> Floats:
        return self.usual.spread(values, site)

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        return -self.wall * links.walls, self.usual.moments(links)[1]


@dataclass(frozen=True)
class RssiNoise(Noise):
    """Each loss is given as the change that it makes in the logarithm of the range."""

    shadowing: float
    fading: float
    wall: float
    patch: float

    def readings(self, links: Links) -> Floats:
        loss = self.shadowing * normal(links.lasting("bias", self.patch))
        loss += self.fading * normal(links.fresh("noise")) + self.wall * links.walls
        # No receiver reports a range a thousand times too long: it hears nothing first.
        return links.distance * np.exp(np.minimum(loss, math.log(1000)))

    def spread(self, values: Floats, site: Ints) -> Floats:
        return math.hypot(self.shadowing, self.fading) * np.maximum(values, 0.1)

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        distance, walls = links.distance, links.walls
        spread = self.shadowing**2 + self.fading**2
        mean = distance * np.exp(np.minimum(self.wall * walls + spread / 2, math.log(1000)))
        return mean - distance, mean**2 * math.expm1(min(spread, 20))


class Uwb(_SometimesWild):
    """Time-of-flight ranges. Without line of sight they are too long, by an exponential amount."""

    delayed_by_walls = True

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
        return self._with_wild(UwbNoise(clear, venue.length(self.nlos_bias, 0.3), nlos), venue)


@dataclass(frozen=True)
class UwbNoise(Noise):
    clear: GaussianNoise
    nlos_bias: float
    nlos: float

    def readings(self, links: Links) -> Floats:
        obstructed = links.walls > 0
        if self.nlos:
            obstructed |= links.lasting("sight", self.clear.patch) < self.nlos
        excess = -self.nlos_bias * np.log(links.lasting("excess", self.clear.patch))
        return self.clear.readings(links) + obstructed * excess

    def spread(self, values: Floats, site: Ints) -> Floats:
        return np.sqrt(self._mean_square(values, site, self.nlos))

    def information(self, links: Links) -> Floats:
        obstructed = np.where(links.walls > 0, 1.0, self.nlos)
        return 1 / np.maximum(self._mean_square(links.distance, links.site, obstructed), 1e-24)

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        obstructed = np.where(links.walls > 0, 1.0, self.nlos)
        mean = self.nlos_bias * obstructed
        return mean, self._mean_square(links.distance, links.site, obstructed) - mean**2

    def _mean_square(self, distance: Floats, site: Ints, obstructed: Floats | float) -> Floats:
        return self.clear.spread(distance, site) ** 2 + 2 * self.nlos_bias**2 * obstructed
