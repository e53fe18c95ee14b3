"""The file that `calibrate ranges` writes.

An error is a range less the true distance, in metres, or a signal strength less that of the fitted
path loss, in decibels. A link is an anchor and a patch of floor. Its error has four parts:

    trend(distance, walls) + the anchor's offset + a lasting bias + noise, or a rare wild value

Biases are kept as quantiles, in bands of distance, so that their skew and their growth with
distance need no assumed shape. Which quantile a link takes is decided by a normal score, and all
that links share, or that is known of a place, acts on those scores: a Gaussian copula.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, model_validator

from sensorproof.core.arrays import Floats
from sensorproof.core.settings import Settings
from sensorproof.sim.calibration import Calibration

SLICES = 200
"""How many equally likely values stand for a band's distribution."""
NEAREST = 0.1
"""Metres. Laws in the logarithm of the distance stop here."""


class Band(Settings):
    """The links from one distance up to the next band's."""

    start: float = Field(ge=0)
    links: int = Field(ge=1)
    """How many of the survey's links it rests on."""
    biases: tuple[float, ...] = Field(min_length=SLICES, max_length=SLICES)
    """Equally likely lasting errors, ascending."""
    sds: tuple[NonNegativeFloat, ...] = Field(min_length=SLICES, max_length=SLICES)
    """The noise in each sample, on links with each of those biases."""


Bands = Annotated[tuple[Band, ...], Field(min_length=1)]


class Trend(Settings):
    """The part of the error that follows from a link's length and walls."""

    constant: float
    slope: float
    """Per metre or, if `logarithmic`, per tenfold distance."""
    logarithmic: bool
    per_wall: float
    distances: tuple[float, float]
    """The survey's shortest and longest link. Beyond them the trend is level."""

    def at(self, distance: Floats, walls: Floats) -> Floats:
        length = np.clip(distance, *self.distances)
        if self.logarithmic:
            length = np.log10(np.maximum(length, NEAREST))
        return self.constant + self.slope * length + self.per_wall * walls


class Wild(Settings):
    """Rare readings that are far from the others on their link."""

    chance: float = Field(ge=0, le=1)
    sizes: tuple[float, ...] = Field(min_length=1)
    """Equally likely amounts by which they are off."""


class Chance(Settings):
    """`logistic(ceiling) * logistic(at_one_metre - fall * ln(distance) - per_wall * walls)`."""

    ceiling: float
    at_one_metre: float
    fall: NonNegativeFloat
    per_wall: NonNegativeFloat
    anchors: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """What an anchor adds to `ceiling` and to `at_one_metre`."""

    def at(self, distance: Floats, walls: Floats, own: Floats | None = None) -> Floats:
        """`own` has each link's anchor's two additions, shape (links, 2)."""
        from scipy.special import expit

        ceiling, gain = (0.0, 0.0) if own is None else own.T
        loss = self.fall * np.log(np.maximum(distance, NEAREST)) + self.per_wall * walls
        return np.asarray(expit(self.ceiling + ceiling) * expit(self.at_one_metre + gain - loss))


class BiasMap(Settings):
    """What the survey tells of one anchor's normal scores on a grid, in hundredths, row by row."""

    corner: tuple[float, float]
    step: float = Field(gt=0)
    columns: int = Field(ge=2)
    means: tuple[int, ...]
    sds: tuple[Annotated[int, Field(ge=0, le=200)], ...]

    @model_validator(mode="after")
    def _whole_rows(self) -> Self:
        rows, rest = divmod(len(self.means), self.columns)
        if rest or rows < 2 or len(self.sds) != len(self.means):
            raise ValueError("a map needs two or more whole rows of means and of sds")
        return self


class AnchorErrors(Settings):
    """What is particular to one surveyed anchor."""

    offset: float = 0.0
    bias_scale: NonNegativeFloat = 1.0
    noise_scale: NonNegativeFloat = 1.0
    wild_scale: NonNegativeFloat = 1.0
    map: BiasMap | None = None


class Errors(Settings):
    """One account of a survey's errors."""

    anchor_correlation: float = Field(ge=0, le=1)
    """Between the biases, as normal scores, of two links of one anchor."""
    patch_correlation: float = Field(ge=0, le=1)
    """Likewise of two links to one patch."""
    bearing_correlations: tuple[NonNegativeFloat, ...] | None = None
    """What the cosines of once and twice the angle between them add to that: anchors in one
    direction share what stands in the way, and the pattern of the tag's antenna."""
    bands: Bands
    """Of all links."""
    clear: Bands | None = None
    obstructed: Bands | None = None
    """Of the links with and without line of sight, where the survey tells them apart."""
    place_scales: tuple[NonNegativeFloat, ...] | None = Field(None, min_length=1)
    """Equally likely factors on all the biases at a place, where some places are worse for all."""
    trend: Trend | None = None
    wild: Wild | None = None
    in_reach: Chance | None = None
    """That a link is ever heard. None is always."""
    heard: Chance | None = None
    """That a link in reach is heard in one attempt. None is always."""
    miss_correlation: float | None = Field(None, ge=0, lt=1)
    """Between the normal scores that decide this for two links of one attempt."""
    anchors: dict[str, AnchorErrors] | None = None

    @property
    def shared(self) -> float:
        """The part of a score's variance that is not the link's own."""
        return (
            self.anchor_correlation + self.patch_correlation + sum(self.bearing_correlations or ())
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shared > 1 + 1e-9:
            raise ValueError("the correlations must not add up to more than 1")
        for bands in filter(None, (self.bands, self.clear, self.obstructed)):
            if bands[0].start or any(near.start >= far.start for near, far in pairwise(bands)):
                raise ValueError("bands must start at 0 and ascend")
        return self


class Level(Settings):
    """What the estimator is told of an anchor's signal."""

    dbm: float
    """At 1 m."""
    sd: NonNegativeFloat
    """Of a reading about the path loss, in decibels."""


class PathLoss(Settings):
    """`rssi = level - 10 exponent log10(distance)`."""

    exponent: float = Field(gt=0)
    level: Level
    """Of an anchor that was not surveyed."""
    anchors: dict[str, Level]


class RangeErrors(Errors, Calibration):
    """The contents of a calibration file. Its own `Errors` are those of a site not surveyed."""

    called = "a range calibration"
    fitted_to = "a range survey"
    most_bytes = 32 * 1024**2

    model: Literal["range-errors"]
    patch: float = Field(gt=0)
    """Metres over which a bias holds."""
    path_loss: PathLoss | None = None
    """If the survey is of signal strength. All errors are then in decibels."""
    positions: dict[str, tuple[float, float]] | None = None
    """Of the surveyed anchors, in metres."""
    heights: bool | None = None
    """Whether the distances of the fit had a vertical part."""
    installed: Errors | None = None
    """Of the surveyed anchors."""
    walled: Errors | None = None
    installed_walled: Errors | None = None
    """The same two accounts for a study with a floor plan, if the fit had one."""
    of_arrivals: bool | None = None
    """Whether the survey was of arrival times, which hide what all anchors have in common."""
    sketch: tuple[int, ...] | None = None
    """The smallest hashes of the readings, by which a study knows them again."""

    @model_validator(mode="after")
    def _same_anchors(self) -> Self:
        parts = (self.installed, self.installed_walled, self.path_loss)
        if any(set(part.anchors or ()) != set(self.positions or ()) for part in parts if part):
            raise ValueError("every part must name the anchors of `positions`")
        return self
