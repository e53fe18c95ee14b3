"""Works out which shapes of a plan enclose the floor, and which stand on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from sensorproof.core.errors import Notes
from sensorproof.scenarios.field.floor import Shape, parts

_THICKEST_WALL = 0.8
_WIDEST_DOOR = 2.5
_TILED = 0.85


@dataclass(eq=False)
class InnerPolygons:
    """Decides what the polygons within an outline are, where nothing says."""

    stated: str | None
    notes: Notes
    guess: str | None = None

    def are_rooms(self, polygons: Sequence[Shape], floor: Shape) -> bool:
        if self.stated or not polygons:
            return self.stated == "rooms"
        share = shapely.union_all(polygons).intersection(floor).area / (floor.area or 1.0)
        self.guess = "rooms" if share > _TILED else "obstacles"
        if share > 0.3:
            other = "obstacles" if share > _TILED else "rooms"
            self.notes.tell(
                f"{len(polygons):,} polygons cover {share:.0%} of the outline, and are taken as "
                f'{self.guess}. If they are {other}, set scenario.floor.polygons = "{other}".'
            )
        return self.guess == "rooms"


def enclosed_by(lines: Sequence[Shape], notes: Notes) -> Shape:
    """The area within loose lines: exactly if they close, else with doorways shut."""
    drawn = shapely.union_all(lines)
    faces = shapely.union_all(parts(shapely.polygonize(parts(drawn, 1)), 2))
    if _holds_most(faces, drawn):
        return faces
    reach = _WIDEST_DOOR / 2
    thick = drawn.buffer(reach, cap_style="square", join_style="mitre")
    filled = shapely.union_all([shapely.Polygon(piece.exterior) for piece in parts(thick, 2)])
    shut = filled.buffer(-1.001 * reach, join_style="mitre").buffer(
        reach / 1000, join_style="mitre"
    )
    if _holds_most(shut, drawn):
        notes.tell("The floor's outline is taken from its lines, with the gaps between them shut.")
        return shut
    notes.warn(
        "The plan's lines enclose no area, so their convex hull stands for the outline. "
        "Draw the outline as a closed polygon."
    )
    return drawn.convex_hull


def _holds_most(area: Shape, lines: Shape) -> bool:
    near = area.buffer(_THICKEST_WALL)
    return bool(area.area > 0 and lines.intersection(near).length >= 0.9 * lines.length)


def outermost(polygons: Sequence[Shape]) -> list[bool]:
    """For each polygon, whether no larger one covers most of it."""
    shapes = np.array(polygons, dtype=object)
    areas = shapely.area(shapes)
    tree, outer = shapely.STRtree(shapes), np.ones(len(shapes), dtype=bool)
    settled = np.zeros(len(shapes), dtype=bool)
    for row in np.argsort(-areas, kind="stable"):
        if settled[row]:
            continue
        settled[row] = True
        near = tree.query(shapes[row], "intersects")
        near = near[~settled[near]]
        inside = near[
            shapely.area(shapely.intersection(shapes[near], shapes[row])) > areas[near] / 2
        ]
        outer[inside], settled[inside] = False, True
    return [bool(flag) for flag in outer]


def within_outer_wall(outline: Shape, inner: Sequence[Shape]) -> tuple[Shape, list[Shape]]:
    """Where a polygon follows the outline closely it is the wall's inner face, not an obstacle."""
    pieces, rest = [], list(inner)
    for piece in parts(outline, 2):
        core = piece.buffer(-_THICKEST_WALL)
        faces = [shape for shape in rest if shape.area > piece.area / 2 and shape.covers(core)]
        rest = [shape for shape in rest if not any(shape is face for face in faces)]
        pieces += parts(shapely.intersection_all([piece, *faces]), 2)
    return shapely.union_all(pieces), rest
