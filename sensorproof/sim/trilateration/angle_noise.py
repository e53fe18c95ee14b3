"""How measured directions differ from true ones."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.settings import Probability
from sensorproof.scenarios.trilateration.antennas import Antennas
from sensorproof.sim.trilateration.links import Links, normal
from sensorproof.sim.trilateration.measurement import MeasurementModel
from sensorproof.sim.trilateration.noise import PATCH, GaussianRanging, Noise, NoiseModel, Venue

_PARTS = ("azimuth", "elevation")


class AngleErrors(NoiseModel):
    """For `aoa`: normal errors of azimuth and of elevation, in degrees. The defaults are
    assumptions, not measurements."""

    quantity = "angle"

    sd: float = Field(2.0, ge=0, le=90)
    """Degrees, of the noise in each sample, on the boresight."""
    growth: float = Field(0.03, ge=0, le=1)
    """What `sd` gains for each degree away from the boresight."""
    bias_sd: float = Field(1.0, ge=0, le=90)
    """Degrees, of each link's lasting error."""
    orientation_sd: float = Field(1.0, ge=0, le=30)
    """Degrees by which each anchor is mounted askew, about each axis, unknown to the estimator."""
    wall_sd: float = Field(10.0, ge=0, le=90)
    """Degrees, of the further lasting error of a link through a wall, which hears a reflection."""
    wild: Probability = 0.0
    """The chance that a reading is wild, as when a reflection is taken for the direct path."""
    wild_size: float = Field(30.0, gt=0, le=180)
    """Degrees: the mean of the exponential amount by which a wild angle is off, to either side."""
    patch: float | None = Field(None, gt=0)
    """The side of the squares of floor within which a link's lasting error holds. Default 1 m."""

    @classmethod
    def in_place_of(cls, model: NoiseModel) -> NoiseModel:
        """`gaussian` noise stands for these errors with only the keys that it gives."""
        if not isinstance(model, GaussianRanging):
            return model
        given = model.model_dump(exclude_none=True)
        return cls.model_construct(**given, orientation_sd=0.0, wall_sd=0.0)

    def prepare(self, venue: Venue, notes: Notes) -> "AngleNoise":
        assert venue.model
        return AngleNoise(
            venue.model,
            venue.antennas,
            math.radians(self.sd),
            self.growth,
            math.radians(self.bias_sd),
            math.radians(self.orientation_sd),
            math.radians(self.wall_sd),
            venue.length(self.patch, PATCH),
            self.wild,
            math.radians(self.wild_size),
        )


@dataclass(frozen=True, eq=False)
class AngleNoise(Noise):
    """In radians."""

    model: MeasurementModel
    antennas: Antennas | None
    sd: float
    growth: float = 0.0
    bias_sd: float = 0.0
    orientation_sd: float = 0.0
    wall_sd: float = 0.0
    patch: float = PATCH
    wild: float = 0.0
    wild_size: float = 0.5
    turns: Floats | None = None
    """The rotation vectors of sites whose skew has been measured, shape (sites, 3); else NaN."""

    def readings(self, links: Links) -> Floats:
        seen = self._askew(links) if self.orientation_sd or self.turns is not None else links.exact
        angles = self._columns(seen).copy()
        sample_sd = self._sample_sd(links.exact, links.site)
        lasting_sd = np.hypot(self.bias_sd, self.wall_sd * (links.walls > 0))
        for part, name in enumerate(_PARTS[: self.model.parts]):
            angles[:, part] += sample_sd * normal(links.fresh(name))
            if lasting_sd.any():
                angles[:, part] += lasting_sd * normal(links.lasting(f"{name} bias", self.patch))
            if self.wild:
                sides = 2 * links.fresh(f"wild {name}") - 1
                wild = -self.wild_size * np.sign(sides) * np.log(np.abs(sides))
                angles[:, part] += wild * (links.fresh("wild") < self.wild)
        return angles.reshape(seen.shape)

    def wild_chance(self, links: Links) -> Floats:
        return np.full(len(links), self.wild)

    def spread(self, values: Floats, site: Ints) -> Floats:
        lasting = self.bias_sd**2 + self.orientation_sd**2
        return self._like(values, np.sqrt(self._sample_sd(values, site) ** 2 + lasting))

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        mean, variance = super().moments(links)
        return mean, variance + self._like(variance, np.where(links.walls > 0, self.wall_sd**2, 0))

    def information(self, links: Links) -> Floats:
        return 1 / np.maximum(self.moments(links)[1], 1e-24)

    def _columns(self, angles: Floats) -> Floats:
        return angles.reshape(-1, self.model.parts)

    def _like(self, angles: Floats, of_links: Floats | float) -> Floats:
        """The same value for each part of a link's reading."""
        filled = np.empty_like(angles)
        filled.T[...] = of_links
        return filled

    def _sample_sd(self, angles: Floats, site: Ints) -> Floats | float:
        if not (self.growth and self.antennas):
            return self.sd
        azimuth, *rest = self._columns(angles).T
        elevation = rest[0] if rest else np.zeros_like(azimuth)
        level = np.cos(elevation)
        towards = np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], 1)
        return self.sd + self.growth * self.antennas.off_boresight(towards, site)

    def _askew(self, links: Links) -> Floats:
        """The exact readings of anchors that are each turned by a small, lasting rotation."""
        from scipy.spatial.transform import Rotation

        sites, of_link = np.unique(links.site, return_inverse=True)
        turns = np.zeros((len(sites), 3))
        for axis in (2,) if self.model.parts == 1 else (0, 1, 2):
            turns[of_link, axis] = links.of_anchor(f"orientation {axis}")
            turns[:, axis] = self.orientation_sd * normal(turns[:, axis])
        if self.turns is not None:
            turns = np.where(np.isnan(self.turns[sites]), turns, self.turns[sites])
        matrices = Rotation.from_rotvec(turns).as_matrix()[of_link]
        return self.model.exact(np.einsum("ijk,ik->ij", matrices, links.offsets), links.site)
