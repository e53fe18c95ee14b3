"""Where targets can walk, and the walls that stand between them and the sensors."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from sensorproof.core.arrays import Bools, Floats, Ints
from sensorproof.formats.plans.shapes import Shape as Shape
from sensorproof.formats.plans.shapes import parts as parts
from sensorproof.scenarios.field.reading import Reading

Rings = tuple[Floats, ...]
"""A polygon's outer ring, then its holes."""

ON_WALL = 0.05
"""Metres. What is this near to a wall is mounted on it, and is not blocked by it."""
WALL_THICKNESS = 0.4
"""Metres. Lines that a link meets within this distance are the faces of one wall."""


def segments(shapes: Iterable[Shape]) -> Floats:
    """The straight pieces of lines and of polygons' edges, shape (segments, 2 ends, 2)."""
    single = np.array(list(shapes), dtype=object)
    while (shapely.get_type_id(single) > 3).any():
        single = shapely.get_parts(single)
    lines = np.concatenate([single[shapely.get_dimensions(single) == 1], shapely.get_rings(single)])
    corners, line = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(np.stack([corners[:-1], corners[1:]], axis=1)[line[:-1] == line[1:]])


def rings(shape: Shape) -> tuple[Rings, ...]:
    """Polygons as arrays. Outer rings run anticlockwise, and holes clockwise."""
    return tuple(
        tuple(shapely.get_coordinates(ring) for ring in (polygon.exterior, *polygon.interiors))
        for polygon in parts(shapely.orient_polygons(shape), 2)
    )


def onto(area: Shape, positions: Floats) -> tuple[Floats, Ints]:
    """Positions moved to the nearest place in an area, and which of its polygons each is in."""
    pieces, spots = np.array(parts(area, 2)), shapely.points(positions[:, :2])
    _, piece = shapely.STRtree(pieces).query_nearest(spots, all_matches=False)
    shapely.prepare(pieces)
    off = np.flatnonzero(~shapely.intersects(pieces[piece], spots))
    moves = shapely.shortest_line(spots[off], pieces[piece[off]])
    moved = positions.copy()
    moved[off, :2] = shapely.get_coordinates(moves)[1::2]
    return moved, piece


@dataclass(frozen=True, eq=False)
class Floor:
    """One storey, in metres. Walls reach from floor to ceiling, whatever the heights."""

    pieces: tuple[Rings, ...]
    """The walkable area."""
    outline: tuple[Rings, ...]
    walls: Floats
    """Straight segments, shape (walls, 2 ends, 2)."""
    reading: Reading | None = None
    """How it was read, if it comes from a file."""

    @classmethod
    def of(
        cls,
        outline: Shape,
        obstacles: Iterable[Shape] = (),
        walls: Iterable[Shape] = (),
        min_width: float = 0.0,
    ) -> "Floor":
        """From Shapely polygons and lines. Strips narrower than `min_width` are not walkable."""
        solid = list(obstacles)
        free = outline.difference(shapely.union_all(solid)) if solid else outline
        if min_width:
            # A little under half, so that a passage of exactly this width stays open.
            half = 0.499 * min_width
            core = free.buffer(-half, join_style="mitre")
            free = core.buffer(half, join_style="mitre").intersection(free)
        edges = [polygon.boundary for shape in (outline, *solid) for polygon in parts(shape, 2)]
        lines = shapely.line_merge(shapely.union_all([*edges, *walls]))
        roomy = [piece for piece in parts(free, 2) if piece.area > (2 * min_width) ** 2]
        walkable = shapely.MultiPolygon(roomy).simplify(1e-6).normalize()
        return cls(rings(walkable), rings(outline.normalize()), segments([lines.simplify(1e-6)]))

    @cached_property
    def walkable(self) -> Shape:
        """The walkable area as a Shapely geometry."""
        return shapely.MultiPolygon([(piece[0], piece[1:]) for piece in self.pieces])

    @cached_property
    def extent(self) -> Shape:
        """All that the outline encloses, obstacles included."""
        return shapely.MultiPolygon([(piece[0], piece[1:]) for piece in self.outline])

    def clear_of_walls(self, clearance: float) -> Shape:
        """The walkable area, less all within `clearance` of a wall. Walls cut it into rooms."""
        lines = shapely.line_merge(shapely.multilinestrings(self.walls))
        # Square ends and mitred corners keep the number of corners low, for route finding.
        near = shapely.buffer(parts(lines, 1), clearance, cap_style="square", join_style="mitre")
        free = self.walkable.difference(shapely.union_all(near))
        return shapely.MultiPolygon(parts(free.simplify(clearance / 4), 2))

    def contains(self, positions: Floats) -> Bools:
        """Whether each position is on the walkable area, its edge included."""
        shapely.prepare(self.walkable)
        spots = shapely.points(positions[:, :2])
        return np.asarray(shapely.dwithin(self.walkable, spots, ON_WALL))

    def crossings(self, sources: Floats, targets: Floats) -> NDArray[np.uint8]:
        """How many walls each straight link passes through, shape (sources, targets).

        Walls are indexed once for each source, so pass the sensors first and many targets at once.
        """
        from sensorproof.scenarios.field.crossings import count_crossings

        return count_crossings(self.walls, sources, targets, ON_WALL, WALL_THICKNESS, False)

    def blocked(self, sources: Floats, targets: Floats) -> Bools:
        """`crossings(sources, targets) > 0`, and faster."""
        from sensorproof.scenarios.field.crossings import count_crossings

        return count_crossings(self.walls, sources, targets, ON_WALL, WALL_THICKNESS, True) > 0

    def paired_crossings(self, sources: Floats, rows: Ints, targets: Floats) -> NDArray[np.uint8]:
        """The same for single links only: from `sources[rows[i]]` to `targets[i]`."""
        counts = np.zeros(len(rows), dtype=np.uint8)
        order = np.argsort(rows, kind="stable")
        for links in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
            counts[links] = self.crossings(sources[rows[links[:1]]], targets[links]).ravel()
        return counts

    def paired_walls(self, sources: Floats, rows: Ints, targets: Floats) -> Floats:
        """The loss on each link, as a number of plain walls: a count where none has a material."""
        return self.paired_crossings(sources, rows, targets).astype(np.float64)

    def paired_excess(self, sources: Floats, rows: Ints, targets: Floats) -> Floats:
        """The metres that walls of a known material add to a time of flight on each link."""
        return np.zeros(len(rows))

    def drawing(self) -> dict[str, Any]:
        """Outline, walkable area and walls as JSON data, with no more detail than a map shows."""
        left, bottom, right, top = self.extent.bounds
        tolerance = max(right - left, top - bottom) / 2000
        digits = int(np.ceil(-np.log10(tolerance)))

        def listed(shape: Shape) -> list[Any]:
            polygons = rings(shape.simplify(tolerance))
            return [[ring.round(digits).tolist() for ring in polygon] for polygon in polygons]

        lines = shapely.line_merge(shapely.multilinestrings(self.walls)).simplify(tolerance)
        return {
            "outline": listed(self.extent),
            "walkable": listed(self.walkable),
            "walls": [
                shapely.get_coordinates(line).round(digits).tolist()
                for line in parts(lines, 1)
                if line.length > tolerance
            ],
        }
