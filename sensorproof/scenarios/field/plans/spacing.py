"""Generates positions on a floor: on a square grid, or along its walls."""

import numpy as np
import shapely

from sensorproof.core import limits
from sensorproof.core.arrays import Floats
from sensorproof.scenarios.field.floor import ON_WALL, Floor, parts

_OFF_WALL = 2 * ON_WALL
"""Generated positions keep this far from walls, so that each is plainly on one side."""
_NODES = 10_000_000
_WIDER = "Use a wider spacing, and check the plan's unit"


def round_spacing(length: float) -> float:
    """The nearest length that a person would choose."""
    decade = 10.0 ** np.floor(np.log10(length))
    steps = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]) * decade
    return float(steps[np.abs(steps - length).argmin()])


def over_area(floor: Floor, spacing: float, most: int, what: str) -> Floats:
    """The centres of square cells, where they are walkable. Row by row, x first."""
    limits.refuse_above(floor.walkable.area / spacing / spacing, most, what, _WIDER)
    low, high = np.reshape(floor.walkable.bounds, (2, 2))
    counts = np.maximum(np.round((high - low) / spacing), 1)
    limits.refuse_above(counts.prod(), _NODES, "grid nodes around the floor", _WIDER)
    first = (low + high - (counts - 1) * spacing) / 2
    x, y = np.meshgrid(*(first[axis] + np.arange(counts[axis]) * spacing for axis in (0, 1)))
    area = floor.clear_of_walls(_OFF_WALL)
    shapely.prepare(area)
    inside = shapely.intersects_xy(area, x, y)
    return np.column_stack([x[inside], y[inside]])


def along_walls(floor: Floor, spacing: float, most: int, what: str) -> Floats:
    """Evenly along each face of a wall that borders the walkable area."""
    faces = parts(floor.clear_of_walls(_OFF_WALL).normalize().boundary, 1)
    limits.refuse_above(sum(face.length for face in faces) / spacing, most, what, _WIDER)
    found = [np.empty((0, 2))]
    for face in faces:
        if count := round(face.length / spacing):
            shares = (np.arange(count) + 0.5) / count
            spots = shapely.line_interpolate_point(face, shares, normalized=True)
            found.append(shapely.get_coordinates(spots))
    return np.concatenate(found)


def for_hidden(floor: Floor, sites: Floats, points: Floats, on_walls: bool) -> Floats:
    """Further sites, so that each point on the floor has one in sight."""
    hidden = points[floor.contains(points)]
    for start in range(0, len(sites), 64):
        hidden = hidden[floor.blocked(sites[start : start + 64], hidden).all(axis=0)]
    edge = floor.clear_of_walls(_OFF_WALL).boundary if on_walls and len(hidden) else None
    more = []
    while len(hidden):
        site = hidden[0]
        if edge is not None:
            site = shapely.get_coordinates(shapely.shortest_line(edge, shapely.Point(site)))[0]
        more.append(site)
        hidden = hidden[1:][floor.blocked(site[None], hidden[1:])[0]]
    return np.reshape(more, (-1, 2))
