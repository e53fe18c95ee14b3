"""Makes a storey of a map's shapes, in which a polygon is an area and a line is a wall."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import shapely

from sensorproof.core.errors import Notes
from sensorproof.formats.plans.features import Feature, Role
from sensorproof.formats.plans.shapes import Shape, parts, segments, strokes
from sensorproof.scenarios.field.plans.doors import THICKEST_WALL, long_axis
from sensorproof.scenarios.field.plans.enclosure import CAVITY, is_solid, thickened
from sensorproof.scenarios.field.plans.geometry import (
    HAIR,
    areas,
    closed,
    grown,
    hull,
    mean_width,
    opened,
    share_within,
    widened,
)
from sensorproof.scenarios.field.plans.outline import (
    InnerPolygons,
    enclosed_by,
    outermost,
    within_outer_wall,
)
from sensorproof.scenarios.field.plans.structure import Structure

_DOOR = 0.9
"""Metres, of a door that is only a point and states no width."""


def shapes_of(features: Sequence[Feature], dimensions: int, *roles: Role | None) -> list[Shape]:
    return [p for f in features if f.role in roles for p in parts(f.shape, dimensions)]


def has_areas(features: Sequence[Feature]) -> bool:
    """Whether any polygon is wide enough to be a floor. If not, rooms must be found among walls."""
    if shapes_of(features, 2, "floor", "room", "area"):
        return True
    free = [area for area in shapes_of(features, 2, None) if not is_solid(area)]
    drawn = hull(f.shape for f in features if f.role in (None, "wall") and not f.has(0))
    return bool(hull(free).area > drawn.area / 2)


def from_areas(
    features: Sequence[Feature], named: Collection[str], inner: InnerPolygons, notes: Notes
) -> Structure:
    """`named` are the roles that the study gives by selectors, in place of the usual ones."""
    outline, free, partitions = _outline(features, notes)
    if outline.area <= 0:
        return Structure(outline)
    outline, free = within_outer_wall(outline, free)
    rooms = shapes_of(features, 2, "room")
    structure = Structure(outline, shapes_of(features, 2, "obstacle"))
    if "obstacles" not in named:
        if inner.are_rooms(free, outline):
            structure.obstacles += [area for area in free if is_solid(area)]
            rooms += [area for area in free if not is_solid(area)]
        else:
            structure.obstacles += free
        free = []
    walls = shapes_of(features, 2, "wall", "window")
    solid = [area for area in walls if mean_width(area) < THICKEST_WALL / 1.5]
    edged = [area for area in walls if mean_width(area) >= THICKEST_WALL / 1.5]
    lines = shapes_of(features, 1, "obstacle", "wall", "window", "room")
    if "walls" not in named:
        lines += shapes_of(features, 1, None)
        edged += partitions + free
    edges = [line for room in rooms for line in strokes(room)]
    # A plan that draws its walls does not mean the edges of its rooms as further ones.
    if not solid or share_within(edges, widened(solid, 0.15)) < 0.5:
        lines += edges
    if lines:
        cavities = opened(grown(thickened([*lines, *strokes(outline)]), -HAIR), 0.03)
        # Small rooms are known to be rooms, and the corners of a bare outline are no walls.
        cavities = cavities.difference(
            shapely.union_all([room for room in rooms if mean_width(room) > CAVITY / 2])
        )
        solid += [piece for piece in parts(opened(cavities, 0.03), 2) if piece.area > 0.05]
    structure.lines = lines + [area.boundary for area in edged]
    structure.masonry = areas(shapely.union_all(solid))
    structure.voids = shapes_of(features, 2, "void")
    _add_doors(structure, [f for f in features if f.role in ("door", "opening")])
    if structure.doors and walls:
        # Strips between the outline and the outer walls, which no room claims.
        claimed = shapely.multipoints(
            [r.point_on_surface() for r in shapes_of(features, 2, "room", "area")]
        )
        strips = (s for s in structure.spaces() if s.area > 0.1 and is_solid(s))
        structure.voids += [strip for strip in strips if not strip.intersects(claimed)]
    return structure


def _outline(features: Sequence[Feature], notes: Notes) -> tuple[Shape, list[Shape], list[Shape]]:
    """The outline, the free polygons within it, and those that make it up."""
    polygons = shapes_of(features, 2, None)
    stated, lines = shapes_of(features, 2, "floor"), shapes_of(features, 1, "floor")
    if stated or lines:
        stated += parts(enclosed_by(lines, notes), 2) if lines else []
        flags = outermost(stated)
        faces = [area for area, outer in zip(stated, flags, strict=True) if not outer]
        return within_outer_wall(shapely.union_all(stated), faces)[0], polygons, []
    spaces = shapes_of(features, 2, "room", "area")
    flags = outermost([*polygons, *spaces])[: len(polygons)]
    outer = [shape for shape, flag in zip(polygons, flags, strict=True) if flag]
    inner = [shape for shape, flag in zip(polygons, flags, strict=True) if not flag]
    if spaces:
        built = shapes_of(features, 2, "wall", "window", "door", "obstacle", "void")
        outline = grown(closed([*outer, *spaces, *built], CAVITY), -HAIR)
        return outline, inner, outer if len(outer) > 1 else []
    outline = shapely.union_all(outer)
    lines = shapes_of(features, 1, None, "wall") + [
        s.boundary for s in shapes_of(features, 2, "wall")
    ]
    # Where loose lines surround the polygons, those are columns and the lines are the outline.
    if lines and hull(lines).area > 2 * outline.convex_hull.area:
        return enclosed_by(lines, notes), polygons, []
    return outline, inner, outer if len(outer) > 1 else []


def _add_doors(structure: Structure, doors: Sequence[Feature]) -> None:
    walls = [*structure.lines, *strokes(structure.masonry), *strokes(structure.outline)]
    edges = shapely.STRtree(shapely.linestrings(segments(walls))) if doors else shapely.STRtree([])
    outer, cuts = structure.outline.boundary, []
    for feature in doors:
        spans = [(line, 0.0) for line in parts(feature.shape, 1)]
        spans += [long_axis(area) for area in parts(feature.shape, 2)]
        for spot in parts(feature.shape, 0):
            nearest = edges.geometries[edges.query_nearest(spot, max_distance=CAVITY)]
            if len(nearest):
                step = np.diff(shapely.get_coordinates(nearest[0]), axis=0)[0]
                half = _width(feature) / 2 * step / np.hypot(*step)
                spans.append((shapely.LineString(np.add(spot.coords[0], [-half, half])), 0.0))
        for span, thickness in spans:
            structure.doors.append(span)
            if outer.distance(span.centroid) > thickness / 2 + 0.1:
                depth = thickness / 2 + 0.05 if thickness else CAVITY
                cuts.append(span.buffer(depth, cap_style="flat"))
    structure.cut(shapely.union_all(cuts))


def _width(door: Feature) -> float:
    """OpenStreetMap's tag is in metres."""
    given = re.match(r"\d+(\.\d+)?", door.text("width", "door:width"))
    return float(given[0]) if given and 0.5 <= float(given[0]) <= 10 else _DOOR
