"""What every reader of a floor plan returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sensorproof.formats.plans.features import Feature


@dataclass(frozen=True)
class Backdrop:
    """A picture to draw under the floor."""

    image: bytes
    """A PNG or JPEG file's content."""
    bounds: tuple[float, float, float, float]
    """Left, bottom, right and top, in the coordinates of the shapes that it goes with."""


@dataclass(frozen=True, eq=False)
class Drawing:
    """A plan's shapes in the file's own coordinates, with y upwards.

    The properties `layer` and `colour` group features; `material` and `height` describe a wall.
    """

    features: Sequence[Feature]
    metres: float
    """In one of the file's units, unless they are degrees."""
    degrees: bool | None = False
    """Whether coordinates are longitude and latitude; None where the file does not say."""
    linework: bool = False
    """Whether the shapes are a drafter's strokes, among which walls and rooms must be found.
    Otherwise each polygon is an area, and each line a wall."""
    backdrop: Backdrop | None = None
    guesses: Mapping[str, Any] = field(default_factory=dict)
    """What the reader had to guess, as the keys of `floor` that would say the same."""
    levels: tuple[str, ...] = ()
    """The storeys in the file, if it has several."""
