"""The parts of a storey as a plan gives them, and the floor that they make."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from sensorproof.formats.plans.shapes import Shape, parts, segments, strokes
from sensorproof.scenarios.field.floor import Floor, joined, rings, walkable_area
from sensorproof.scenarios.field.plans.geometry import HAIR, areas, grown, widened


@dataclass(eq=False)
class Structure:
    """In metres."""

    outline: Shape
    obstacles: list[Shape] = field(default_factory=list)
    """Areas with a wall all round, such as shops."""
    lines: list[Shape] = field(default_factory=list)
    """Walls without thickness."""
    masonry: Shape = field(default_factory=shapely.MultiPolygon)
    """Walls with thickness."""
    voids: list[Shape] = field(default_factory=list)
    doors: list[Shape] = field(default_factory=list)
    """Lines from jamb to jamb."""
    glazing: list[Shape] = field(default_factory=list)
    """The parts of the walls that were found to be windows."""

    def cut(self, area: Shape) -> None:
        """Take the walls in an area away."""
        if not area.is_empty:
            self.masonry = areas(self.masonry.difference(area))
            rest = shapely.difference(np.array(self.lines, dtype=object), area)
            self.lines = [line for shape in rest for line in parts(shape, 1)]

    def spaces(self) -> list[Shape]:
        """The parts of the floor between which there is no way."""
        walls = shapely.union_all([self.masonry, widened(self.lines, 2 * HAIR)])
        return [grown(space, 2 * HAIR) for space in parts(self.outline.difference(walls), 2)]

    def floor(self, min_width: float) -> Floor:
        if self.masonry.is_empty and not self.voids:
            return Floor.of(self.outline, self.obstacles, self.lines, min_width)
        solid = [*self.obstacles, *self.voids, self.masonry]
        masonry = shapely.orient_polygons(self.masonry.simplify(HAIR / 2))
        faces = segments([masonry])
        edges = [line for shape in (self.outline, *self.obstacles) for line in strokes(shape)]
        rest = shapely.union_all([*edges, *self.lines]).difference(grown(masonry, 3 * HAIR))
        thin = joined(reaching(parts(rest, 1), masonry))
        pieces = rings(walkable_area(self.outline, solid, min_width))
        floor = Floor(pieces, rings(self.outline.normalize()), np.concatenate([faces, thin]))
        return replace(floor, wall_solid=np.arange(len(floor.walls)) < len(faces))


def reaching(lines: list[Shape], walls: Shape) -> list[Shape]:
    """Lines that were cut a little short of other walls, lengthened to meet them again, so that no
    link slips between. Mere stubs are dropped."""
    merged = parts(shapely.line_merge(shapely.MultiLineString(lines)), 1)
    shapely.prepare(walls)
    whole = []
    for line in (line for line in merged if line.length > 5 * HAIR):
        corners = shapely.get_coordinates(line)
        for end, before in ((0, 1), (-1, -2)):
            if not line.is_closed and shapely.dwithin(walls, shapely.Point(corners[end]), 4 * HAIR):
                step = corners[end] - corners[before]
                corners[end] += 3 * HAIR * step / np.hypot(*step)
        whole.append(shapely.LineString(corners))
    return whole
