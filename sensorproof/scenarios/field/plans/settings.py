"""The keys of `floor`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from sensorproof.core.settings import Name, Settings, as_list
from sensorproof.formats.pictures.keys import PictureKeys
from sensorproof.formats.plans.features import Role
from sensorproof.scenarios.field.materials import FREQUENCY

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


Corners = Annotated[tuple[tuple[float, float], ...], Field(min_length=2, max_length=10_000)]
"""Pairs of x and y, as in the tables of sites and points."""


def _rectangle(corners: Corners) -> Corners:
    if len(corners) > 2:
        return corners
    (left, bottom), (right, top) = corners
    return (left, bottom), (right, bottom), (right, top), (left, top)


Area = Annotated[Corners, AfterValidator(_rectangle)]
"""A polygon's corners, or two opposite corners of a rectangle."""


class MaterialSettings(Settings):
    """A material of the user's own, or changes to a built-in one."""

    loss_db: float | None = Field(None, ge=0, le=200)
    """Through one wall. A plain wall has 3."""
    excess: float | None = Field(None, ge=0)
    """The length that one wall adds to a range measured by time of flight. By default 0."""
    transparent: bool | None = None
    """Whether light passes, so that sensors which need a line of sight see through it."""


class WallKeys(Settings):
    material: str | None = None
    """`drywall`, `glass`, `wood`, `brick`, `concrete`, `metal`, `plain`, or one of `materials`."""
    height: float | None = Field(None, gt=0)
    """A link that passes higher is clear of it. By default it reaches the ceiling."""


class LayerSettings(WallKeys):
    """What a layer holds. A role alone stands for `{ role = ... }`."""

    role: Role | None = None
    """By default the one proposed; `wall` if a layer that has none is given a material."""


class WallType(WallKeys):
    """The material and height of some walls."""

    select: Selector
    """The features that it is for, such as `{ colour = "red" }`."""


class AddedWall(WallKeys):
    """A wall that the plan lacks. Its corners alone stand for `{ line = ... }`."""

    line: Corners
    """Its corners, as in the tables of sites and points."""


class DemandArea(Settings):
    """A part of the floor that matters more, or less."""

    area: Area
    """A polygon's corners, or two opposite corners of a rectangle."""
    demand: float = Field(ge=0)
    """What the demand of each point within it is multiplied by."""
    region: Name | None = None
    """A region's name for those points."""


def _short_for(key: str, schema: Any) -> BeforeValidator:
    def expand(value: Any) -> Any:
        return value if isinstance(value, dict | Settings) else {key: value}

    return BeforeValidator(expand, json_schema_input_type=schema)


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
    """The features to watch. By default those points that are plainly meant as such."""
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
    within: Area | None = None
    """Read only what lies in this area, such as one of several plans on a sheet."""
    layers: dict[str, Annotated[LayerSettings, _short_for("role", Role | LayerSettings)]] = Field(
        default_factory=dict
    )
    """Roles, materials and heights by a layer's name or a pattern, in place of those proposed."""
    polygons: Literal["rooms", "obstacles"] | None = None
    """What unlabelled polygons within the outline are. By default rooms if they tile it."""
    material: str | None = None
    """Of walls that have no other. By default `plain`."""
    materials: dict[str, MaterialSettings] = Field(default_factory=dict)
    """Materials of your own by name, or changes to the built-in ones."""
    wall_types: tuple[WallType, ...] = ()
    """Materials and heights by colour or any other property. A later one overrides an earlier."""
    frequency: float = Field(FREQUENCY, ge=0.8, le=40)
    """The radio's, in GHz. It sets the loss of the built-in materials."""
    add_walls: tuple[Annotated[AddedWall, _short_for("line", Corners | AddedWall)], ...] = ()
    """Walls that the plan lacks."""
    erase_walls: tuple[Area, ...] = ()
    """Areas in which the plan's walls and obstacles are removed. The outline stays."""
    add_obstacles: tuple[Area, ...] = ()
    """Areas where nobody walks, with walls around them, such as a courtyard."""
    no_sensors: tuple[Area, ...] = ()
    """Areas whose sites are left out."""
    demand: tuple[DemandArea, ...] = ()
    """Areas of greater or lesser demand."""


def _from_path(value: Any) -> Any:
    return {"path": value} if isinstance(value, str | Path) else value


FloorOrPath = Annotated[
    FloorSettings, BeforeValidator(_from_path, json_schema_input_type=str | FloorSettings)
]
