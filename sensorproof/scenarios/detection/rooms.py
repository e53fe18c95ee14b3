"""Rooms as 3-D grids, and the cases of Gungor, Rosing and Aksanli (2021), Section IV."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from sensorproof.core import limits
from sensorproof.core.errors import InputError, Notes, listing
from sensorproof.core.settings import Settings, as_list
from sensorproof.scenarios.field import Layout, grid_layout
from sensorproof.scenarios.frame import Frame

Surface = Literal["walls", "ceiling", "floor", "anywhere"]
_Length = Annotated[float, Field(gt=0, le=1e6)]

_SPACING = 1.5
"""Metres."""


class Room(Settings):
    """A box with a point at every node of a grid. `[6, 6, 3]` stands for `{ size = [6, 6, 3] }`."""

    size: tuple[_Length, _Length, _Length]
    """Length, width and height."""
    spacing: _Length | None = None
    """The most between neighbouring nodes. By default 1.5 m."""
    mount: Annotated[
        tuple[Surface, ...],
        Field(min_length=1),
        BeforeValidator(as_list, json_schema_input_type=Surface | list[Surface]),
    ] = ("walls", "ceiling")
    """The surfaces whose nodes may hold a sensor. Walls include their top and bottom edges."""
    lowest_mount: float = Field(0.0, ge=0)
    """No sensor goes below this height."""

    @model_validator(mode="before")
    @classmethod
    def _from_size(cls, value: Any) -> Any:
        return {"size": value} if isinstance(value, list | tuple) else value

    def layout(self, frame: Frame, notes: Notes) -> Layout:
        """Site sN and point pN are at the same node. Nodes are numbered along x, then y, then z."""
        spacing = self.spacing or _SPACING / frame.metres
        cells = [max(1, math.ceil(min(side / spacing, 1e9) - 1e-9)) for side in self.size]
        shape = [count + 1 for count in cells]
        limits.refuse_above(
            math.prod(shape), limits.POINTS, "nodes in the room", "Widen scenario.room.spacing"
        )
        steps = np.divide(self.size, cells)
        if not np.allclose(steps, spacing):
            notes.tell(
                f"So that the grid ends on the walls, its nodes are "
                f"{listing(f'{step:.3g}' for step in steps)} {frame.unit} apart along x, y and z."
            )
        grid = grid_layout(shape, (steps * frame.metres).tolist())
        nodes = np.rint(grid.sites.coordinates / (steps * frame.metres))
        first, last = nodes == 0, nodes == cells
        surfaces = {
            "walls": (first | last)[:, :2].any(axis=1),
            "ceiling": last[:, 2],
            "floor": first[:, 2],
            "anywhere": np.ones(len(nodes), dtype=np.bool_),
        }
        mountable = np.any([surfaces[surface] for surface in self.mount], axis=0)
        mountable &= nodes[:, 2] * steps[2] >= self.lowest_mount * (1 - 1e-9)
        if not mountable.any():
            raise InputError(
                f"no place to mount a sensor is as high as {self.lowest_mount:g} {frame.unit}",
                place="scenario.room.lowest_mount",
                remedy="Lower it, or mount on a higher surface",
            )
        return replace(grid, sites=grid.sites.take(np.flatnonzero(mountable)), frame=frame)


class RoomCase(NamedTuple):
    size: tuple[float, float, float]
    max_miss: float


CaseName = Literal["small-room", "medium-room", "large-room", "very-large-room", "shop-floor"]

CASES: Mapping[str, RoomCase] = {
    "small-room": RoomCase((4.5, 4.5, 3.0), 0.4),
    "medium-room": RoomCase((6.0, 6.0, 3.0), 0.45),
    "large-room": RoomCase((7.5, 7.5, 3.0), 0.5),
    "very-large-room": RoomCase((9.0, 9.0, 3.0), 0.55),
    # The paper gives no max_miss for the shop floor: this continues its series.
    "shop-floor": RoomCase((15.0, 7.5, 7.5), 0.6),
}
