"""Range errors resampled from a survey, and the file that holds them.

A link is an anchor and a patch of floor. Its mean error in the survey is its lasting bias, and
the scatter about that mean is noise. Biases are kept as quantiles, in bands of distance, so that
their skew and their growth with distance need no assumed shape. Links of one anchor, and links to
one patch, err alike: a Gaussian copula gives them the survey's correlations.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from sensorproof.core.arrays import Floats, Ints
from sensorproof.core.errors import Notes
from sensorproof.core.settings import InputPath, Settings
from sensorproof.sim.calibration import Calibration
from sensorproof.sim.trilateration.links import Links, normal
from sensorproof.sim.trilateration.noise import Noise, NoiseModel, Venue

SLICES = 200
"""How many equally likely values stand for a band's distribution."""


class Band(Settings):
    """The links from one distance up to the next band's. Metres."""

    start: float = Field(ge=0)
    links: int = Field(ge=1)
    """How many of the survey's links it rests on."""
    biases: tuple[float, ...] = Field(min_length=SLICES, max_length=SLICES)
    """Equally likely lasting errors, ascending."""
    sds: tuple[NonNegativeFloat, ...] = Field(min_length=SLICES, max_length=SLICES)
    """The noise in each sample, on links with each of those biases."""


Bands = Annotated[tuple[Band, ...], Field(min_length=1)]


class RangeErrors(Calibration):
    """The contents of a calibration file."""

    called = "a range calibration"
    fitted_to = "a range survey"

    model: Literal["range-errors"]
    patch: float = Field(gt=0)
    """Metres over which a bias holds."""
    anchor_correlation: float = Field(ge=0, le=1)
    """Between the biases, as normal scores, of two links of one anchor."""
    patch_correlation: float = Field(ge=0, le=1)
    """Likewise of two links to one patch."""
    bands: Bands
    """Of all links."""
    clear: Bands | None = None
    obstructed: Bands | None = None
    """Of the links with and without line of sight, where the survey tells them apart."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.anchor_correlation + self.patch_correlation > 1:
            raise ValueError("the two correlations must not add up to more than 1")
        for bands in filter(None, (self.bands, self.clear, self.obstructed)):
            if bands[0].start or any(near.start >= far.start for near, far in pairwise(bands)):
                raise ValueError("bands must start at 0 and ascend")
        return self

    def noise(self, by_walls: bool = False) -> Noise:
        """With `by_walls`, links through a wall take the errors of obstructed links."""
        pooled = _Table.of(self.bands)
        if by_walls and self.clear and self.obstructed:
            return _Resampled(self, pooled, _Table.of(self.clear), _Table.of(self.obstructed))
        return _Resampled(self, pooled, pooled, pooled)


class Calibrated(NoiseModel):
    """Errors resampled from a range survey."""

    file: InputPath
    """What `sensorproof calibrate` wrote."""

    def prepare(self, venue: Venue, notes: Notes) -> Noise:
        errors = RangeErrors.read(self.file)
        if venue.has_floor and errors.clear and errors.obstructed:
            notes.tell(
                f"{self.file.name}: links through a wall take the survey's errors without line "
                "of sight, and the others its errors with line of sight."
            )
        return errors.noise(by_walls=venue.has_floor)


@dataclass(frozen=True, eq=False)
class _Table:
    starts: Floats
    sd: Floats
    biases: Floats
    spread: Floats

    @classmethod
    def of(cls, bands: Bands) -> "_Table":
        sd = np.array([band.sds for band in bands])
        biases = np.array([band.biases for band in bands])
        spread = np.sqrt((sd**2 + biases**2).mean(axis=1))
        return cls(np.array([band.start for band in bands]), sd, biases, spread)

    def band(self, distance: Floats) -> Ints:
        return np.searchsorted(self.starts[1:], distance, side="right")

    def errors(self, distance: Floats, slot: Ints, scatter: Floats) -> Floats:
        band = self.band(distance)
        return self.biases[band, slot] + self.sd[band, slot] * scatter


@dataclass(frozen=True, eq=False)
class _Resampled(Noise):
    fitted: RangeErrors
    pooled: _Table
    clear: _Table
    obstructed: _Table

    def readings(self, links: Links) -> Floats:
        from scipy.special import ndtr

        fitted = self.fitted
        own = max(1 - fitted.anchor_correlation - fitted.patch_correlation, 0)
        score = (
            own**0.5 * normal(links.lasting("bias", fitted.patch))
            + fitted.anchor_correlation**0.5 * normal(links.of_anchor("anchor bias"))
            + fitted.patch_correlation**0.5 * normal(links.of_patch("patch bias", fitted.patch))
        )
        slot = np.minimum(ndtr(score) * SLICES, SLICES - 1).astype(np.int64)
        scatter = normal(links.fresh("noise"))
        errors = self.clear.errors(links.distance, slot, scatter)
        hidden = links.walls > 0
        errors[hidden] = self.obstructed.errors(
            links.distance[hidden], slot[hidden], scatter[hidden]
        )
        return links.distance + errors

    def spread(self, values: Floats, site: Ints) -> Floats:
        return self.pooled.spread[self.pooled.band(values)]

    def moments(self, links: Links) -> tuple[Floats, Floats]:
        distance, walls = links.distance, links.walls
        hidden, clear = (t.biases.mean(1)[t.band(distance)] for t in (self.obstructed, self.clear))
        mean = np.where(walls > 0, hidden, clear)
        return mean, np.maximum(1 / self.information(links) - mean**2, 0.0)

    def information(self, links: Links) -> Floats:
        distance, walls = links.distance, links.walls
        hidden, clear = (t.spread[t.band(distance)] for t in (self.obstructed, self.clear))
        return np.asarray(np.maximum(np.where(walls > 0, hidden, clear), 1e-12) ** -2)
