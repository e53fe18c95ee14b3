"""The keys of `floor` that say how a picture is scaled and traced."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sensorproof.core.errors import listing
from sensorproof.core.settings import as_list
from sensorproof.formats.plans.keys import PlanKeys


def _as_hex(colour: str) -> str:
    from PIL import ImageColor

    try:
        return "#{:02x}{:02x}{:02x}".format(*ImageColor.getrgb(colour.strip()))
    except ValueError:
        raise ValueError('write a colour as "#c3ebf5", or by its CSS name') from None


def _denominator(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    try:
        paper, real = map(float, value.split(":"))
        return real / paper
    except (ValueError, ZeroDivisionError):
        raise ValueError('write the scale as "1:100"') from None


Colours = Annotated[
    tuple[Annotated[str, AfterValidator(_as_hex)], ...],
    Field(max_length=32),
    BeforeValidator(as_list, json_schema_input_type=str | list[str]),
]
PaperScale = Annotated[
    float, Field(gt=0), BeforeValidator(_denominator, json_schema_input_type=float | str)
]

SCALE_KEYS = ("unit", "scale", "width", "building_width", "paper_scale")


class PictureKeys(PlanKeys):
    """How to read a plan's file, if it is a picture."""

    width: float | None = Field(None, gt=0)
    """Pictures: the real width of the whole picture, margins included, in the scenario's unit."""
    building_width: float | None = Field(None, gt=0)
    """Pictures: the real width of the building, from its leftmost wall to its rightmost."""
    paper_scale: PaperScale | None = None
    """Pictures: the scale of a PDF, an SVG or a scan that knows its paper size, as "1:100"."""
    page: int | None = Field(None, ge=1)
    """Pictures: the page to read, where a PDF or a TIFF has several."""
    crop: tuple[tuple[float, float], tuple[float, float]] | None = None
    """Pictures: two opposite corners of the part to read, in pixels from the top left."""
    floor_colours: Colours | None = None
    """Pictures: the colours of the floor, as "#rrggbb" or CSS names. Areas of any other colour are
    then obstacles. By default they are guessed."""
    obstacle_colours: Colours | None = None
    """Pictures: the colours of areas where nobody walks. Areas of any other colour are then floor.
    By default they are guessed."""
    wall_colours: Colours | None = None
    """Pictures: the colours in which walls are drawn. By default that which encloses the floor."""
    min_wall_thickness: float | None = Field(None, ge=0)
    """Pictures: thinner lines are not walls, in the scenario's unit; with 0, every long line is
    one. By default it is judged from the widths of the lines."""

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        if len(given := [key for key in SCALE_KEYS if getattr(self, key)]) > 1:
            raise ValueError(f"{listing(given)} each set the scale: keep one")
        if both := set(self.floor_colours or ()) & set(self.obstacle_colours or ()):
            raise ValueError(f"{listing(sorted(both))} cannot be both floor and obstacle")
        return self

    def picture_keys(self) -> list[str]:
        """Those of the given keys that only a picture can use."""
        own = [key for key in PictureKeys.model_fields if key not in PlanKeys.model_fields]
        return [key for key in own if getattr(self, key) is not None]
