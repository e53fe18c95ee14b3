"""The keys of `floor` that a file's reader needs."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from sensorproof.core.settings import InputPath, Names, Settings
from sensorproof.core.units import METRES, LengthUnit


class KnownDistance(Settings):
    """Two places in the plan, and how far apart they really are."""

    between: tuple[tuple[float, float], tuple[float, float]]
    """Two pairs of x and y, in the file's own coordinates: a picture's pixels from its top left."""
    distance: float = Field(gt=0)
    """In the scenario's unit."""

    @model_validator(mode="after")
    def _two_places(self) -> Self:
        if math.dist(*self.between) < 1e-9:
            raise ValueError("give two different places")
        return self


class PlanKeys(Settings):
    """How to read a plan's file."""

    path: InputPath
    """The plan's file."""
    unit: LengthUnit | None = None
    """Of the file's coordinates. By default the file's own, else the scenario's."""
    scale: Annotated[float, Field(gt=0)] | KnownDistance | None = None
    """The real length of one of the file's units or pixels, in the scenario's unit; or two places
    and their distance, as `{ between = [[0, 0], [400, 0]], distance = 12.5 }`."""
    level: Names | None = None
    """The storey to read, where the file has several. By default the ground floor."""

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.unit and self.scale:
            raise ValueError("give unit or scale, not both")
        return self

    def stated_metres(self, unit: LengthUnit) -> float | None:
        """The metres in one of the file's units, if the study says. `unit` is the scenario's."""
        if isinstance(self.scale, KnownDistance):
            return METRES[unit] * self.scale.distance / math.dist(*self.scale.between)
        if self.scale:
            return METRES[unit] * self.scale
        return METRES[self.unit] if self.unit else None
