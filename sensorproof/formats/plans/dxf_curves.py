"""The shapes of single DXF entities, with curves cut into lines."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from sensorproof.core.arrays import Floats
from sensorproof.formats.plans.shapes import Shape, line, parts, polygon, strokes

_CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE"}
_FILLS = {"HATCH", "MPOLYGON", "SOLID", "TRACE"}
_OPEN_OR_TEXT = 32 | 8
"""Flags of a hatch's boundaries that bound no part of it."""
DRAWN = _CURVES | _FILLS | {"POINT", "MLINE"}


class Flat(NamedTuple):
    """An entity in its block's coordinates."""

    shape: Shape
    filled: bool
    elevation: float


def flatten(entity: Any, sag: float) -> list[Flat]:
    from ezdxf import path as paths

    kind = entity.dxftype()
    if kind == "POINT":
        return [Flat(shapely.Point(entity.dxf.location.vec2), False, entity.dxf.location.z)]
    if kind == "LINE":
        ends = np.array([entity.dxf.start.xyz, entity.dxf.end.xyz])
        if np.isfinite(ends).all():
            return [Flat(line(ends[:, :2]), False, ends[:, 2].min())]
    if kind == "MLINE":
        lines = (part for part in entity.virtual_entities() if part.dxftype() in _CURVES)
        return [flat for part in lines for flat in flatten(part, sag)]
    if kind in ("HATCH", "MPOLYGON"):
        ocs, height = entity.ocs(), entity.dxf.elevation.z
        shut = (edge for edge in entity.paths if not edge.path_type_flags & _OPEN_OR_TEXT)
        wholes = (paths.from_hatch_boundary_path(edge, ocs, height) for edge in shut)
        loops = [_corners(loop, sag) for whole in wholes for loop in whole.sub_paths()]
        area = shapely.Polygon()
        for loop in loops:  # a loop within another is an island
            filled = parts(shapely.make_valid(polygon(loop[:, :2])), 2)
            area = area.symmetric_difference(shapely.union_all(filled))
        return [Flat(area, True, entity.dxf.elevation.z)]
    path = paths.make_path(entity)
    if not len(corners := _corners(path, sag)):
        return []
    closed = path.is_closed and len(corners) > 3
    shape = polygon(corners[:-1, :2]) if closed else line(corners[:, :2])
    if width := _width(entity):
        band = shapely.union_all(strokes(shape)).buffer(
            width / 2, cap_style="flat", join_style="mitre"
        )
        return [Flat(band, True, corners[:, 2].min())]
    return [Flat(shape, kind in _FILLS, corners[:, 2].min())]


def _width(entity: Any) -> float:
    """Of a polyline that is drawn equally wide all along."""
    if entity.dxftype() != "LWPOLYLINE" or not entity.has_width:
        return 0.0
    widths = np.array(entity.get_points("se"))[: None if entity.closed else -1]
    own = widths.min() if widths.size and not np.ptp(widths) else 0
    return float(entity.dxf.const_width or own)


def _corners(path: Any, sag: float) -> Floats:
    """Shape (corners, 3)."""
    if not len(path):
        return np.empty((0, 3))
    controls = np.array([vertex.xyz for vertex in path.control_vertices()])
    if not np.isfinite(controls).all():
        raise ValueError("a coordinate is not a finite number")
    if not path.has_curves:
        return controls
    # Small curves keep their form even where the unit, and so the sag, turns out to be wrong.
    size = np.ptp(controls, axis=0).max()
    flat = path.flattening(max(min(sag, size / 50), size / 1e4, 1e-12), segments=4)
    return np.array([vertex.xyz for vertex in flat])
