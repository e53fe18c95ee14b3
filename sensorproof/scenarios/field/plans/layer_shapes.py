"""Proposes roles from shapes, for the layers of a drawing whose names say nothing."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely

from sensorproof.core.errors import Notes
from sensorproof.formats.plans.features import Feature, Role
from sensorproof.formats.plans.names import named_flooring
from sensorproof.formats.plans.shapes import Shape, across, parts, segments, strokes
from sensorproof.formats.plans.swings import arc_in
from sensorproof.scenarios.field.plans.doors import NARROWEST, long_axis
from sensorproof.scenarios.field.plans.enclosure import CAVITY, enclose, is_solid
from sensorproof.scenarios.field.plans.geometry import (
    HAIR,
    closed,
    clusters,
    grown,
    holes,
    hull,
    length_of,
    opened,
    share_within,
    widened,
)

_SYMBOL = 3.5
"""Metres across, of the largest piece of furniture."""
_PAPER = (2**0.5, 11 / 8.5, 17 / 11)
_MOST_STROKES = 5000


def by_shapes(
    layers: Mapping[str, Sequence[Feature]], named: Sequence[Feature], notes: Notes
) -> dict[Feature, Role | None]:
    """A role for each feature of these layers. None stands for walls and obstacles, as found.

    `named` are the features that are known to be part of the building.
    """
    roles: dict[Feature, Role | None] = {}
    walls = [f.shape for f in named if f.role in ("wall", "floor", "room")]
    found = enclose(named) if walls else None
    building = found.outline if found and found.holds_most else None
    if building is not None and building.area < 0.2 * hull(walls).area:
        building = None
    for name, features in layers.items():
        role = _plain_role(features)
        if role is None and found and building is not None:
            role = _beside_walls(name, features, building, found.walls, notes)
        roles |= dict.fromkeys(features, role)
    undecided = [feature for feature, role in roles.items() if role is None]
    roles |= _symbols(undecided)
    undecided = [feature for feature in undecided if roles[feature] is None]
    while building is None and (frame := _frame(undecided, named)):
        notes.warn(
            f"A rectangle {across(hull(f.shape for f in frame)):,.0f} m wide, around all else, is "
            "taken for the sheet's frame. If it is the outer wall, name its layer in "
            "scenario.floor.outline."
        )
        roles |= dict.fromkeys(frame, "frame")
        undecided = [feature for feature in undecided if roles[feature] is None]
    return roles | dict.fromkeys(_clutter(undecided), "furniture")


def _lines(features: Sequence[Feature]) -> list[Shape]:
    return [line for feature in features for line in strokes(feature.shape)]


def _plain_role(features: Sequence[Feature]) -> Role | None:
    """Of a layer that shows by itself what it is."""
    total = length_of(f.shape for f in features)
    if length_of(f.shape for f in features if f.dashed) > 0.8 * total:
        return "annotation"
    small = [f.shape for f in features if across(f.shape) < _SYMBOL]
    if length_of(small) > 0.9 * total and len(features) < _MOST_STROKES:
        arcs = [arc for shape in small if (arc := arc_in(shape)) and arc.quarter]
        swept = sum(arc.radius for arc in arcs if NARROWEST < arc.radius < 1.5)
        if swept > total / 8:
            return "door"
    return None


def _beside_walls(
    name: str, features: Sequence[Feature], building: Shape, walls: Shape, notes: Notes
) -> Role | None:
    """Of a layer in a drawing whose named walls already enclose a building."""
    lines = _lines(features)
    around = hull(lines)
    if around.area > 1.5 * building.convex_hull.area and around.covers(building.centroid):
        outer = shapely.MultiLineString([s for s in lines if s.distance(around.exterior) < CAVITY])
        edged = share_within([around.exterior], widened([outer], CAVITY)) > 0.8
        if edged and shapely.dwithin(outer, building, CAVITY):
            return None
        if edged and not _is_sheet(around, lines):
            notes.warn(
                f"Layer {name} surrounds the walls, and is taken for a frame or a boundary. If it "
                "is the outer wall, name it in scenario.floor.outline."
            )
        return "frame" if edged else "landscape"
    if share_within(lines, grown(building, CAVITY)) < 0.5:
        joined = shapely.dwithin(shapely.MultiLineString(lines), building, CAVITY)
        return None if joined and _two_faced(lines) > 0.7 else "landscape"
    inside = [f for f in features if not f.filled]
    if not inside or named_flooring(name):
        return "annotation"
    polygons = [p for f in inside if not f.blocks for p in parts(f.shape, 2) if not is_solid(p)]
    if length_of(polygons) > 0.8 * length_of(lines):
        return "area" if sum(p.area for p in polygons) > 0.6 * building.area else None
    pieces = segments(lines)
    lengths = np.hypot(*(pieces[:, 1] - pieces[:, 0]).T)
    if lengths[lengths > 1.5].sum() < 0.6 * lengths.sum():
        return "furniture"
    touching = shapely.dwithin(walls, shapely.points(pieces), 0.05).any(axis=1)
    return (
        None
        if _two_faced(lines) > 0.7 or lengths[touching & (lengths > 2)].sum() > 0.8 * lengths.sum()
        else "furniture"
    )


def _two_faced(lines: Sequence[Shape]) -> float:
    """The share of the lines that pair up as the faces of walls. Stairs come in greater numbers."""
    if len(lines) > _MOST_STROKES:
        return 0.0
    between = opened(closed(lines, CAVITY), 0.05)
    thin = between.difference(opened(between, CAVITY + 4 * HAIR))
    return share_within(lines, grown(thin, 2 * HAIR))


def _symbols(features: Sequence[Feature]) -> dict[Feature, Role]:
    """A small block of many strokes is a door if it has a swing, and otherwise furniture."""
    blocks: dict[int, list[Feature]] = {}
    for feature in features:
        if feature.blocks:
            blocks.setdefault(feature.blocks[-1].number, []).append(feature)
    roles: dict[Feature, Role] = {}
    for own in blocks.values():
        whole = hull(feature.shape for feature in own)
        if len(own) > 1 and across(whole) < _SYMBOL:
            arcs = (arc_in(feature.shape) for feature in own)
            if any(
                a and a.quarter and 0.55 < a.radius < 1.5 and a.radius > across(whole) / 3
                for a in arcs
            ):
                roles |= dict.fromkeys(own, "door")
            elif len(own) > 4:
                roles |= dict.fromkeys(
                    own,
                    "opening"
                    if long_axis(whole)[1] < 0.4 * long_axis(whole)[0].length
                    and long_axis(whole)[1] < 0.35
                    else "furniture",
                )
    return roles


def _clutter(features: Sequence[Feature]) -> list[Feature]:
    """Small tangles of strokes that touch no wall."""
    found = []
    for rows in clusters([shapely.MultiLineString(strokes(f.shape)) for f in features], 0.02):
        own = [features[row] for row in rows]
        small = across(hull(f.shape for f in own)) < _SYMBOL and len(own) < len(features) / 2
        if (
            small
            and len(own) > 4
            and not any(f.filled for f in own)
            and _two_faced(_lines(own)) < 0.9
        ):
            found += own
    return found


def _is_sheet(box: Shape, lines: Sequence[Shape]) -> bool:
    """Whether a rectangle has the proportions of paper, or a title block."""
    left, bottom, right, top = box.bounds
    short, long = sorted((right - left, top - bottom))
    if box.area < 0.98 * box.envelope.area:
        return False
    cells = [cell for cell in holes(widened(lines, HAIR)) if cell.area < 0.1 * box.area]
    titled = sum(shapely.dwithin(cell, box.exterior, 0.03 * short) for cell in cells) >= 2
    return (
        titled or len(lines) > 12 or any(abs(long / short / ratio - 1) < 0.02 for ratio in _PAPER)
    )


def _frame(features: Sequence[Feature], named: Sequence[Feature]) -> list[Feature]:
    """The strokes of an upright rectangle around a building that does not touch it."""
    every = [*features, *named]
    if len(every) < 3 or not features:
        return []
    box = hull(feature.shape for feature in every)
    if not box.area or box.area < 0.98 * box.envelope.area:
        return []
    lines = [shapely.MultiLineString(strokes(feature.shape)) for feature in every]
    on_edge = shapely.dwithin(box.exterior, lines, 1e-3 * across(box))
    frame = {row for rows in clusters(lines, CAVITY) if on_edge[rows].any() for row in rows}
    rest = [feature for row, feature in enumerate(every) if row not in frame]
    drawn = [lines[row] for row in frame]
    if max(frame) >= len(features) or not rest or len(frame) > max(60, len(rest)):
        return []
    if share_within([box.exterior], widened(drawn, 2e-3 * across(box))) < 0.98:
        return []
    found = enclose(rest)
    main = max(parts(found.outline, 2), key=shapely.area, default=None)
    if main is None or main.area < max(0.01 * box.area, 0.5 * found.outline.area, 15):
        return []
    masonry = opened(found.walls, 0.05)
    two_faced = share_within([main.exterior], grown(masonry, 0.05)) > 0.5
    rooms = len(holes(found.walls)) + len(found.doorways) > 1
    sheet = _is_sheet(box, [line for row in frame for line in strokes(every[row].shape)])
    own_walls = _two_faced([line for shape in drawn for line in parts(shape, 1)]) > 0.8
    if (sheet and (rooms or two_faced)) or (not own_walls and (two_faced or found.swings)):
        return [every[row] for row in sorted(frame)]
    return []
