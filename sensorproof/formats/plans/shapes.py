"""Shapely geometries, made from corners and taken apart."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import shapely

from sensorproof.core.arrays import Floats

Shape = Any
"""A Shapely geometry."""
_SINGLE = (shapely.Point, shapely.LineString, shapely.Polygon)


def parts(shape: Shape, dimensions: int) -> list[Shape]:
    """The single points (0), lines (1) or polygons (2) in any geometry."""
    if hasattr(shape, "geoms"):
        return [part for member in shapely.get_parts(shape) for part in parts(member, dimensions)]
    return [shape] if isinstance(shape, _SINGLE[dimensions]) and not shape.is_empty else []


def segments(shapes: Iterable[Shape]) -> Floats:
    """The straight pieces of lines and of polygons' edges, shape (segments, 2 ends, 2)."""
    single = np.array(list(shapes), dtype=object)
    while (shapely.get_type_id(single) > 3).any():
        single = shapely.get_parts(single)
    lines = np.concatenate([single[shapely.get_dimensions(single) == 1], shapely.get_rings(single)])
    corners, line = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(np.stack([corners[:-1], corners[1:]], axis=1)[line[:-1] == line[1:]])


def strokes(shape: Shape) -> list[Shape]:
    """The lines of a geometry, and the edges of its polygons."""
    return parts(shape, 1) + [ring for area in parts(shape, 2) for ring in parts(area.boundary, 1)]


def across(shape: Shape) -> float:
    """The longer side of the box around a geometry."""
    left, bottom, right, top = shape.bounds
    return 0.0 if shape.is_empty else float(max(right - left, top - bottom))


def polygon(outer: Floats, holes: Sequence[Floats] = ()) -> Shape:
    """A polygon, or a line where there are too few corners for one."""
    if _distinct(outer) < 3:
        return line(outer)
    return shapely.Polygon(outer, [hole for hole in holes if _distinct(hole) > 2])


def line(corners: Floats) -> Shape:
    return shapely.LineString(corners if _distinct(corners) > 1 else None)


def _distinct(corners: Floats) -> int:
    return len(set(map(tuple, np.asarray(corners).tolist())))
