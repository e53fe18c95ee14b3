"""What was understood of a plan's file, to show to whoever must check it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sensorproof.core.arrays import Floats
from sensorproof.formats.plans.drawing import Backdrop


@dataclass(frozen=True)
class Layer:
    name: str
    role: str
    reason: str
    """Where the role comes from: "the study", "its name", "its shapes" or "the file"."""
    shapes: int
    material: str | None = None
    height: float | None = None
    """Of its walls, in metres. None where they reach the ceiling."""


@dataclass(frozen=True, eq=False)
class FloorReading:
    """Lengths are metres, in the floor's own frame."""

    linework: Floats
    """Every stroke of the source, as straight segments of shape (segments, 2 ends, 2)."""
    doors: Floats
    """From jamb to jamb, in the same shape."""
    backdrop: Backdrop | None = None
    layers: tuple[Layer, ...] = ()
    levels: tuple[str, ...] = ()
    """The storeys in the file, if it has several."""
    metres: float = 1.0
    """In one of the file's units, unless they are degrees."""
    guesses: Mapping[str, Any] = field(default_factory=dict)
    """The keys of `floor` that would spell out what was guessed."""
    doubts: tuple[str, ...] = ()
    """Why this reading may be wrong."""
