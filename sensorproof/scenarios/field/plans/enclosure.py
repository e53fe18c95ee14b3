"""Finds the masonry between a drafter's strokes, and all that the walls enclose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from sensorproof.formats.plans.features import Feature
from sensorproof.formats.plans.shapes import Shape, across, parts, strokes
from sensorproof.scenarios.field.plans.doors import (
    THICKEST_WALL,
    WIDEST,
    Gap,
    Swing,
    end_caps,
    find_gaps,
    find_swings,
)
from sensorproof.scenarios.field.plans.geometry import (
    HAIR,
    closed,
    condensed,
    grown,
    holes,
    length_of,
    mean_width,
    opened,
    share_within,
    simplified,
    widened,
    without_holes,
)

CAVITY = 0.48
"""Metres. Whatever is narrower than this between two strokes is the inside of a wall."""
_SEALED_CAVITY = 0.9
"""Likewise for a space that has no way in."""
_SINGLE_DOOR = 1.3
_PARTITION = 0.3
WALLS = (None, "wall", "floor", "room")


def is_solid(area: Shape) -> bool:
    """Whether an area is of a wall's thickness throughout."""
    return mean_width(area) < _SEALED_CAVITY and bool(area.buffer(-_SEALED_CAVITY).is_empty)


def wall_shapes(features: Sequence[Feature]) -> list[Shape]:
    """Lines, and the filled areas that are walls. A fill as wide as a room gives only its edge."""
    lines = [line for f in features if not f.filled for line in strokes(f.shape)]
    fills = [area for f in features if f.filled for area in parts(f.shape, 2)]
    if lines and fills:
        # Where walls are both drawn and filled, a bulky fill that has no line around it is not one.
        drawn = widened(lines, 0.03)
        edged = [share_within(strokes(area), drawn) > 0.6 for area in fills]
        if length_of(area for area, own in zip(fills, edged, strict=True) if own) > 0.7 * length_of(
            fills
        ):
            fills = [
                a
                for a, own in zip(fills, edged, strict=True)
                if own or mean_width(a) < _PARTITION < across(a) / 4
            ]
    wide = [line for area in fills if mean_width(area) >= THICKEST_WALL for line in strokes(area)]
    return [*lines, *wide, *(area for area in fills if mean_width(area) < THICKEST_WALL)]


def thickened(shapes: Sequence[Shape], swings: Sequence[Swing] = ()) -> Shape:
    """The walls as one area, with the cavities between their faces filled."""
    lines = [line for shape in shapes for line in parts(shape, 1)]
    walls = closed([*shapes, *end_caps(lines)], CAVITY)
    entered = shapely.MultiPoint([swing.sector.centroid for swing in swings])
    cavities = [hole for hole in holes(walls) if is_solid(hole) and not hole.intersects(entered)]
    return simplified(shapely.union_all([walls, *(grown(hole, HAIR / 4) for hole in cavities)]))


@dataclass(frozen=True, eq=False)
class Enclosure:
    outline: Shape
    shapes: list[Shape]
    """The walls as they are drawn."""
    walls: Shape
    """The same as one area, a hair wider."""
    windows: list[Shape]
    panes: list[Feature]
    """The strokes of doors and openings, other than swings and their leaves."""
    swings: list[Swing]
    doorways: list[Gap]
    glazed: list[Gap]
    wide: list[Gap]
    """Gaps wider than a door, which had to be shut for the walls to enclose the floor."""

    @property
    def holds_most(self) -> bool:
        lines = [line for shape in self.shapes for line in strokes(shape)]
        inside = share_within(lines, grown(self.outline, 0.8))
        return bool(self.outline.area > 0 and inside > 0.6)


def enclose(features: Sequence[Feature]) -> Enclosure:
    """Of features whose roles are walls, windows, doors and openings."""
    swings, drawn = find_swings(features)
    rest = [feature for feature in features if feature not in drawn]
    shapes = wall_shapes([f for f in rest if f.role in (*WALLS, "obstacle")])
    windows = condensed([s for f in rest if f.role == "window" for s in strokes(f.shape)])
    panes = [f for f in rest if f.role in ("door", "opening")]
    pane_lines = condensed([line for feature in panes for line in strokes(feature.shape)])
    spans = [swing.span for swing in swings]
    walls = thickened(shapes, swings)
    doorways: list[Gap] = []
    glazed: list[Gap] = []
    spare: list[Gap] = []
    trees = [shapely.STRtree(lines) for lines in (spans, windows, pane_lines)]
    for gap in find_gaps(walls):
        swung, window, pane = (_filled_by(gap, tree) for tree in trees)
        length = gap.span.length
        if swung and length <= 2 * WIDEST:
            doorways.append(gap)
        elif (window or pane) and (gap.facing or length <= WIDEST):
            (glazed if window else doorways).append(gap)
        elif gap.of_wall and length <= (WIDEST if gap.in_one_wall else _SINGLE_DOOR):
            doorways.append(gap)
        elif gap.facing or (gap.of_wall and length <= WIDEST):
            spare.append(gap)
    barrier = [walls, *(gap.area for gap in (*doorways, *glazed))]
    if loose := [*windows, *pane_lines, *spans]:
        barrier = [closed([*barrier, *loose], CAVITY)]
    sealed = widened(barrier, HAIR / 4)
    outline, wide = _shut(sealed, spare)
    outline = opened(grown(outline, -1.25 * HAIR), 0.1)
    rooms = [piece for piece in parts(outline, 2) if not is_solid(piece)]
    outline = shapely.set_precision(simplified(shapely.MultiPolygon(rooms), HAIR), 1e-6)
    outline = shapely.set_precision(outline, 0)
    return Enclosure(outline, shapes, walls, windows, panes, swings, doorways, glazed, wide)


def _filled_by(gap: Gap, tree: shapely.STRtree) -> bool:
    """Whether strokes run along most of a gap."""
    zone = gap.span.buffer(gap.thickness / 2 + 0.15, cap_style="flat")
    covered = np.zeros(20, dtype=bool)
    marks = (np.arange(20) + 0.5) / 20
    for piece in shapely.intersection(tree.geometries[tree.query(zone, "intersects")], zone):
        for line in strokes(piece):
            corners = shapely.points(shapely.get_coordinates(line))
            at = shapely.line_locate_point(gap.span, corners, normalized=True)
            covered |= (marks >= at.min()) & (marks <= at.max())
    return bool(covered.mean() >= 0.6)


def _shut(sealed: Shape, spare: list[Gap]) -> tuple[Shape, list[Gap]]:
    """What is enclosed, with the rooms that only a wider or a crooked gap leaves open."""
    outline = without_holes(sealed)
    for reach in (_SINGLE_DOOR / 2, WIDEST / 2):
        near = grown(outline, reach)
        # A room is wider than the gap that leads into it; a recess in the facade is not.
        if cores := holes(near):
            filled = opened(grown(without_holes(near), -reach).difference(outline), 0.05)
            rooms = [r for r in _walled(parts(filled, 2), outline) if r.intersects(cores).any()]
            outline = without_holes(shapely.union_all([outline, *grown(rooms, HAIR / 4)]))
    outside = [gap for gap in spare if not outline.contains(gap.span.centroid)]
    bridged = shapely.union_all([outline, *(grown(gap.area, HAIR / 4) for gap in outside)])
    gained = _walled(holes(bridged), outline)
    wide = [gap for gap in outside if any(room.dwithin(gap.area, 0.05) for room in gained)]
    added = [grown(shape, HAIR / 2) for shape in (*gained, *(gap.area for gap in wide))]
    return without_holes(shapely.union_all([outline, *added])), wide


def _walled(spaces: list[Shape], walls: Shape) -> list[Shape]:
    """Those whose edge is mostly wall. A few posts around a patio do not make it a room."""
    near = grown(walls, 0.05)
    return [space for space in spaces if share_within([space.exterior], near) > 0.6]
