"""The keys of a sensor that can be bought."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from sensorproof.core.settings import Name, Settings, as_list, one_message
from sensorproof.scenarios.coverage.sensor_types import SensorType, Shape

_FEWEST_HEADINGS, _MOST_HEADINGS = 8, 24

Tilt = Annotated[float, Field(ge=-90, le=90)]
Headings = Annotated[
    Annotated[int, Field(ge=1, le=360)]
    | Annotated[tuple[float, ...], Field(min_length=1, max_length=360)],
    one_message("write how many headings to try, up to 360, or list them: [0, 90, 180, 270]"),
]


class TypeSettings(Settings):
    """A sensor that can be bought. Angles are in degrees."""

    name: Annotated[Name, Field(min_length=1)]
    """What designs call it."""
    cost: float = Field(1.0, ge=0, le=1e12)
    """Multiplied by the `cost` of the site, which is 1 by default."""
    range: float | None = Field(None, ge=1e-9, le=1e9)
    """How far it reaches. Only `links` that give no distances make it needless."""
    shape: Shape | None = None
    """`fading` gives 1 at the sensor, falling to 0 at its range; `disc` and `sector` give 1
    throughout. By default it fades, unless it has a `field_of_view` or points count `votes`."""
    field_of_view: float | None = Field(None, gt=0, le=360)
    """The whole angle that it sees."""
    headings: Headings | None = None
    """What the optimizer chooses from: a list, clockwise from north (+y), or a number spread
    evenly. By default 8 to 24, about half a field of view apart."""
    tilt: Annotated[
        tuple[Tilt, ...], BeforeValidator(as_list, json_schema_input_type=float | list[float])
    ] = Field((), max_length=19)
    """Below the horizontal, in a 3-D field: one angle, or a list to choose from. The view is then
    a round cone. Without a tilt it is a sector of the plan, at every height."""
    vertical_field_of_view: float | None = Field(None, gt=0, lt=180)
    """Makes the view a camera's rectangle, in a 3-D field. The tilt is 0 unless given."""

    @model_validator(mode="after")
    def _one_view(self) -> Self:
        aimed = self.headings or self.tilt or self.vertical_field_of_view or self.shape == "sector"
        if aimed and self.field_of_view is None:
            raise ValueError("a sensor that is aimed needs a field_of_view, in degrees")
        if self.shape == "disc" and (self.field_of_view or 360) < 360:
            raise ValueError('a disc sees all round; write shape = "sector"')
        if self.vertical_field_of_view and (self.field_of_view or 0) >= 180:
            raise ValueError("a rectangular view needs a field_of_view below 180")
        return self

    def sensor_type(self, metres: float, voting: bool) -> SensorType:
        """With `metres` in the study's unit. Under `voting`, a sensor does not fade by default."""
        view = self.field_of_view or 360.0
        tilts = tuple(dict.fromkeys(self.tilt or (0.0,) * bool(self.vertical_field_of_view)))
        plain: Shape = "sector" if view < 360 else "disc"
        return SensorType(
            self.name,
            self.cost,
            (self.range or 0.0) * metres,
            self.shape or (plain if voting or self.field_of_view else "fading"),
            view,
            self._headings(view, tilts),
            tilts,
            self.vertical_field_of_view,
        )

    def _headings(self, view: float, tilts: tuple[float, ...]) -> tuple[float, ...]:
        upright = tilts and all(abs(tilt) == 90 for tilt in tilts)
        if view == 360 or (upright and not self.vertical_field_of_view):
            return ()
        if isinstance(self.headings, tuple):
            return tuple(dict.fromkeys(heading % 360 for heading in self.headings))
        usual = min(max(4 * math.ceil(180 / view), _FEWEST_HEADINGS), _MOST_HEADINGS)
        count = self.headings or usual
        return tuple(round(360 * step / count, 2) for step in range(count))
