"""Shapely geometries, made from corners and taken apart."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from sensorproof.core.arrays import Floats

Shape = Any
"""A Shapely geometry."""


def parts(shape: Shape, dimensions: int) -> list[Shape]:
    """The single points (0), lines (1) or polygons (2) in any geometry."""
    if hasattr(shape, "geoms"):
        return [part for member in shape.geoms for part in parts(member, dimensions)]
    return [shape] if not shape.is_empty and shapely.get_dimensions(shape) == dimensions else []


def polygon(outer: Floats, holes: Sequence[Floats] = ()) -> Shape:
    """A polygon, or a line where there are too few corners for one."""
    if _distinct(outer) < 3:
        return line(outer)
    return shapely.Polygon(outer, [hole for hole in holes if _distinct(hole) > 2])


def line(corners: Floats) -> Shape:
    return shapely.LineString(corners if _distinct(corners) > 1 else None)


def _distinct(corners: Floats) -> int:
    return len(set(map(tuple, np.asarray(corners).tolist())))
