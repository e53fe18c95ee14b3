"""The keys of `floor`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from sensorproof.core.settings import Name, as_list
from sensorproof.formats.pictures.keys import PictureKeys

Patterns = Annotated[
    tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=str | list[str])
]


def _any_property(value: Any) -> Any:
    return value if isinstance(value, dict) else {"*": value}


Selector = Annotated[
    dict[str, Patterns],
    BeforeValidator(
        _any_property, json_schema_input_type=str | list[str] | dict[str, str | int | list[str]]
    ),
]
"""Patterns for a layer or any other property, or a table of patterns by property."""


class FloorSettings(PictureKeys):
    """A floor plan, and how to read it."""

    only: Selector | None = None
    """The features to read at all, such as one storey's. By default every one."""
    outline: Selector | None = None
    """The features that enclose the floor. By default the outermost polygons."""
    obstacles: Selector | None = None
    """The areas where nobody walks. By default the polygons within the outline."""
    walls: Selector | None = None
    """Further walls. By default all lines, and polygons with no other role."""
    points: Selector | None = None
    """The features to watch. By default all point features, unless `point_spacing` is given."""
    sites: Selector | None = None
    """The features where a sensor may go. By default sites are generated."""
    regions: Selector | None = None
    """Polygons that give their name, as a region, to the points within them."""
    point_spacing: float | None = Field(None, gt=0)
    """Generate points on the walkable area, this far apart."""
    site_spacing: float | None = Field(None, gt=0)
    """Generate sites this far apart."""
    mounting: Literal["anywhere", "walls"] = "anywhere"
    """Where generated sites go: over the walkable area, or along its walls."""
    min_width: float | None = Field(None, ge=0)
    """Narrower gaps are not walkable. By default 0.5 m."""


def _from_path(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


FloorOrPath = Annotated[
    FloorSettings, BeforeValidator(_from_path, json_schema_input_type=str | FloorSettings)
]
